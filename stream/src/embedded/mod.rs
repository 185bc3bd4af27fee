//! The log of one process, in one SQLite file. Every topic has the single partition 0.
//!
//! One thread does all the writing ([`writer`]), so that appends which arrive together share an fsync. Records
//! are packed many to a [`row`], in the tables of [`database`], and a [`reader`] wakes when a topic's end moves.

mod database;
mod reader;
mod row;
mod shared;
#[cfg(test)]
mod tests;
mod writer;

use std::{
    collections::BTreeMap,
    fs::{File, TryLockError},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use async_trait::async_trait;
use rusqlite::Connection;
use tokio::sync::watch;

use self::{
    database::Fallible,
    reader::Cursor,
    shared::{PARTITION, Shared},
    writer::Writer,
};
use crate::{
    Bounds, Consumer, Log, LogError, Offsets, Reader, Record, Topic, dead_letters,
    log::check_sizes,
    progress::PIPELINE,
    threads::{blocking, lock},
};

/// A consumer's commit shows at once and reaches the disk with the next append, within half a second, or on
/// drop. A crash in between delivers those records again.
pub struct EmbeddedLog {
    shared: Arc<Shared>,
    writer: Writer,
    lock: File,
}

impl EmbeddedLog {
    /// Opens the file at `path`, or creates it. Blocks.
    pub fn open(path: &Path) -> Result<Self, LogError> {
        Self::open_with(path, database::open)
            .map_err(|cause| LogError::Unavailable(format!("cannot open {}: {cause}", path.display())))
    }

    /// Removes the records at the start of `topic` that are older than `before_ms`, and returns their number. It
    /// leaves `control`, what a stage has not finished, and dead letters that wait. Records that were written
    /// together go together.
    pub async fn trim(&self, topic: Topic, before_ms: i64) -> Result<u64, LogError> {
        let mut readers = PIPELINE.into_iter().chain([(dead_letters::GROUP, Topic::DeadLetters)]);
        let limit = readers.find(|(_, read)| *read == topic).and_then(|(group, _)| self.shared.position(topic, group));
        // No stage reads `claims` or `findings`, which go by age alone.
        let Some(limit) = limit.or(matches!(topic, Topic::Claims | Topic::Findings).then_some(i64::MAX)) else {
            return Ok(0);
        };
        let mut records = 0;
        loop {
            match self.writer.trim(topic, before_ms, limit).await? {
                0 => return Ok(records),
                step => records += step,
            }
        }
    }

    fn open_with(path: &Path, open: impl FnOnce(&Path) -> Fallible<Connection>) -> Fallible<Self> {
        let lock = lock_file(path)?;
        let writing = open(path)?;
        let mut ends = BTreeMap::new();
        let mut positions = BTreeMap::new();
        for topic in Topic::ALL {
            ends.insert(topic, watch::Sender::new(database::end(&writing, topic)?));
            positions.extend(database::positions(&writing, topic)?.into_iter().map(|(group, at)| ((topic, group), at)));
        }
        let reading = Mutex::new(Some(database::open_for_reading(path)?));
        let shared = Arc::new(Shared { reading, ends, positions: Mutex::new(positions) });
        let writer = Writer::start(writing, beside(path, "-wal"), shared.clone())?;
        Ok(Self { shared, writer, lock })
    }
}

impl Drop for EmbeddedLog {
    fn drop(&mut self) {
        // The writer's connection goes last, because the last one folds the WAL into the file.
        lock(&self.shared.reading).take();
        self.writer.stop();
        // Closing is not enough while a child that is being spawned holds a copy of the descriptor.
        let _ = self.lock.unlock();
    }
}

#[async_trait]
impl Log for EmbeddedLog {
    async fn append(&self, topic: Topic, records: Vec<Record>) -> Result<Offsets, LogError> {
        check_sizes(&records)?;
        if records.is_empty() {
            return Ok(Offsets::new());
        }
        Ok(Offsets::from([(PARTITION, self.writer.append(topic, records).await?)]))
    }

    async fn consume(&self, topic: Topic, group: &str) -> Result<Box<dyn Consumer>, LogError> {
        let from = self.shared.position(topic, group).unwrap_or(0);
        let cursor = Cursor::new(self.shared.clone(), topic, from);
        Ok(Box::new(reader::Member { cursor, group: group.to_owned(), commits: self.writer.commits() }))
    }

    async fn read(&self, topic: Topic, from: Offsets) -> Result<Box<dyn Reader>, LogError> {
        let from = from.get(&PARTITION).map_or(i64::MAX, |offset| (*offset).max(0));
        Ok(Box::new(Cursor::new(self.shared.clone(), topic, from)))
    }

    async fn bounds(&self, topic: Topic) -> Result<Bounds, LogError> {
        let end = *self.shared.ends[&topic].borrow();
        let shared = self.shared.clone();
        let start = blocking(move || shared.query(|connection| database::start(connection, topic))).await?;
        let start = start.map_or(end, |start| start.min(end));
        Ok(Bounds { start: Offsets::from([(PARTITION, start)]), end: Offsets::from([(PARTITION, end)]) })
    }

    async fn committed(&self, topic: Topic, group: &str) -> Result<Offsets, LogError> {
        Ok(self.shared.position(topic, group).map(|offset| (PARTITION, offset)).into_iter().collect())
    }

    async fn move_group(&self, topic: Topic, group: &str, offsets: Offsets) -> Result<(), LogError> {
        self.consume(topic, group).await?.commit(&offsets).await
    }
}

fn lock_file(path: &Path) -> Fallible<File> {
    let file = File::options().create(true).truncate(false).write(true).open(beside(path, "-lock"))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err("another process has it open; stop that one first".into()),
        Err(TryLockError::Error(error)) => Err(error.into()),
    }
}

fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
