//! Drives the memory for a reader of `hits`, and keeps it right through restarts, rebalances and redeliveries.

use std::{sync::Arc, time::Duration};

use schemas::{Event, Hit};
use stream::{Bounds, Entry, Log, LogError, Offsets, Topic};

use super::{History, Memory, ProfileOf};

/// How many records of a partition are read back: about as many as the rates remember.
const READ_BACK: i64 = 100_000;
const POLL_RECORDS: usize = 4_096;
const POLL_WAIT: Duration = Duration::from_secs(15);

pub(crate) struct StageMemory {
    log: Arc<dyn Log>,
    memory: Memory,
    /// For each partition, the offset after the last record observed.
    next: Offsets,
    /// The consumer group whose earlier work has yet to be read back.
    resumes: Option<String>,
}

impl StageMemory {
    /// It starts with what `group` had seen. With none, it starts empty.
    pub fn new(log: Arc<dyn Log>, profile_of: ProfileOf, group: Option<String>) -> Self {
        Self { log, memory: Memory::new(profile_of), next: Offsets::new(), resumes: group }
    }

    /// Brings the memory to where it stood just before `entry`, which costs nothing when that is the next in its
    /// partition. After an error or a cancellation, call it again.
    pub async fn catch_up(&mut self, entry: &Entry) -> Result<(), LogError> {
        if self.resumes.is_none() && self.next.get(&entry.partition) == Some(&entry.offset) {
            return Ok(());
        }
        let bounds = self.log.bounds(Topic::Hits).await?;
        if let Some(group) = &self.resumes {
            // The hit's token may have been shown from an address of any other partition.
            let committed = self.log.committed(Topic::Hits, group).await?;
            for (partition, end) in committed.into_iter().filter(|(partition, _)| *partition != entry.partition) {
                self.read_up_to(partition, end, &bounds).await?;
            }
            self.resumes = None;
        }
        self.read_up_to(entry.partition, entry.offset, &bounds).await
    }

    /// Counts the hit that `entry` holds. Call [`Self::catch_up`] first.
    pub fn observe(&mut self, entry: &Entry, hit: &Hit) -> History {
        self.next.insert(entry.partition, entry.offset + 1);
        self.memory.observe(entry.partition, hit)
    }

    async fn read_up_to(&mut self, partition: i32, end: i64, bounds: &Bounds) -> Result<(), LogError> {
        let from = bounds.start.get(&partition).copied().unwrap_or_default().max(end - READ_BACK).min(end);
        // After a short step forward, such as over a record that does not decode, only the gap is read.
        if !self.next.get(&partition).is_some_and(|next| (from..=end).contains(next)) {
            self.memory.reset_rates(partition, bounds.end.len());
            self.next.insert(partition, from);
        }
        let next = self.next.entry(partition).or_default();
        if *next == end {
            return Ok(());
        }
        let mut reader = self.log.read(Topic::Hits, Offsets::from([(partition, *next)])).await?;
        while *next < end {
            let entries = reader.poll(POLL_RECORDS.min((end - *next) as usize), POLL_WAIT).await?;
            let Some(last) = entries.last() else {
                let cause =
                    format!("partition {partition} of hits gave nothing at offset {next}, which is needed again");
                return Err(LogError::Unavailable(cause));
            };
            let earlier = entries.iter().filter(|entry| entry.offset < end);
            for hit in earlier.filter_map(|entry| Hit::decode(&entry.record.value).ok()) {
                self.memory.observe(partition, &hit);
            }
            *next = end.min(last.offset + 1);
        }
        Ok(())
    }
}
