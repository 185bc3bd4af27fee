//! The contract of a log. `tests/contract` holds both back ends to it.

use std::{collections::BTreeMap, fmt, time::Duration};

use async_trait::async_trait;
use bytes::Bytes;
use schemas::{CodecError, Event, Hit};

/// The largest key plus value that a log takes.
pub const MAX_RECORD_BYTES: usize = 900_000;
pub const CLAIMS_RETENTION: Duration = Duration::from_secs(86_400);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Topic {
    Hits,
    Enriched,
    Scored,
    /// Has one partition and never expires.
    Control,
    DeadLetters,
    /// See [`crate::Claims`]. Kept for [`CLAIMS_RETENTION`], whatever the retention of the others.
    Claims,
    /// Swarms, bans and baselines, in one partition.
    Findings,
}

impl Topic {
    pub const ALL: [Self; 7] =
        [Self::Hits, Self::Enriched, Self::Scored, Self::Control, Self::DeadLetters, Self::Claims, Self::Findings];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Hits => "hits",
            Self::Enriched => "enriched",
            Self::Scored => "scored",
            Self::Control => "control",
            Self::DeadLetters => "dead-letters",
            Self::Claims => "claims",
            Self::Findings => "findings",
        }
    }
}

impl fmt::Display for Topic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Record {
    /// Records with one key go to one partition, in order.
    pub key: Bytes,
    pub value: Bytes,
    /// Retention counts from here: a hit's `received_at`.
    pub timestamp_ms: i64,
}

impl Record {
    pub fn new(key: impl Into<Bytes>, event: &impl Event, timestamp_ms: i64) -> Result<Self, CodecError> {
        Ok(Self { key: key.into(), value: event.encode()?.into(), timestamp_ms })
    }

    pub fn of_hit(hit: &Hit) -> Result<Self, CodecError> {
        Self::new(hit.key(), hit, hit.received_at)
    }

    /// The bytes that count towards [`MAX_RECORD_BYTES`].
    pub fn size(&self) -> usize {
        self.key.len() + self.value.len()
    }
}

pub(crate) fn check_sizes(records: &[Record]) -> Result<(), LogError> {
    records
        .iter()
        .map(Record::size)
        .find(|size| *size > MAX_RECORD_BYTES)
        .map_or(Ok(()), |size| Err(LogError::TooLarge(size)))
}

/// A record and its place in a topic. Offsets count from 0 in each partition.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Entry {
    pub partition: i32,
    pub offset: i64,
    pub record: Record,
}

/// For each partition, the offset of the next record.
pub type Offsets = BTreeMap<i32, i64>;

/// What a topic holds: in every partition, from `start` up to but not including `end`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Bounds {
    pub start: Offsets,
    pub end: Offsets,
}

impl Bounds {
    /// Where to read from for the last `records` of each partition.
    pub fn before_end(&self, records: i64) -> Offsets {
        self.end.iter().map(|(partition, end)| (*partition, (end - records).max(0))).collect()
    }
}

#[derive(Debug, Clone, thiserror::Error)]
pub enum LogError {
    /// The bounded queue stayed full. Nothing was written; try again.
    #[error("the log is taking no more records for now")]
    Full,
    /// The records may or may not have been written; try again.
    #[error("the log is unavailable: {0}")]
    Unavailable(String),
    /// Nothing was written, and trying again will not help.
    #[error("a record of {0} bytes is over the log's limit of {MAX_RECORD_BYTES}")]
    TooLarge(usize),
}

impl LogError {
    pub(crate) fn unavailable(cause: impl fmt::Display) -> Self {
        Self::Unavailable(cause.to_string())
    }
}

/// Durable topics. Every call returns within a bounded time and blocks no async worker.
#[async_trait]
pub trait Log: Send + Sync + 'static {
    /// Returns once every record is durable, with the offset after the last one in each partition written to.
    async fn append(&self, topic: Topic, records: Vec<Record>) -> Result<Offsets, LogError>;

    /// Joins `group`, which goes on from its committed offsets, or from the start when it has none.
    async fn consume(&self, topic: Topic, group: &str) -> Result<Box<dyn Consumer>, LogError>;

    /// Reads the partitions named in `from`, outside any group. An offset that has expired reads from the start.
    async fn read(&self, topic: Topic, from: Offsets) -> Result<Box<dyn Reader>, LogError>;

    async fn bounds(&self, topic: Topic) -> Result<Bounds, LogError>;

    /// Partitions in which `group` has committed nothing are left out.
    async fn committed(&self, topic: Topic, group: &str) -> Result<Offsets, LogError>;

    /// Moves `group`, which must have no members, forward to `offsets`.
    async fn move_group(&self, topic: Topic, group: &str, offsets: Offsets) -> Result<(), LogError>;
}

#[async_trait]
pub trait Reader: Send {
    /// Waits up to `wait` for a record, then returns what is at hand: at most `max` records and about
    /// [`MAX_POLL_BYTES`], in order within each partition. Dropping the future loses no record.
    async fn poll(&mut self, max: usize, wait: Duration) -> Result<Vec<Entry>, LogError>;
}

/// Bounds one poll, whatever the size of its records.
pub const MAX_POLL_BYTES: usize = 8 << 20;

#[async_trait]
pub trait Consumer: Reader {
    /// Marks everything before `offsets` as handled. Offsets never move back: a partition that has gone to
    /// another member since the poll is passed over, and that member gets its records again.
    async fn commit(&mut self, offsets: &Offsets) -> Result<(), LogError>;
}
