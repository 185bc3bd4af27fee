//! Reading a topic, alone or for a group.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use async_trait::async_trait;
use tokio::sync::watch;

use super::{
    database,
    row::Row,
    shared::{PARTITION, Shared, closed},
    writer::Commits,
};
use crate::{
    Consumer, Entry, LogError, Offsets, Reader, Topic,
    threads::{blocking, lock},
};

pub struct Cursor {
    shared: Arc<Shared>,
    topic: Topic,
    end: watch::Receiver<i64>,
    /// The rest of a row that the last poll had no room for.
    unpacked: VecDeque<Entry>,
    /// The offset after `unpacked`.
    next: i64,
}

impl Cursor {
    pub(super) fn new(shared: Arc<Shared>, topic: Topic, next: i64) -> Self {
        Self { end: shared.ends[&topic].subscribe(), shared, topic, unpacked: VecDeque::new(), next }
    }

    /// Changes nothing until the records are there, so that it can be cancelled.
    async fn fetch(&mut self, count: usize, wait: Duration) -> Result<(), LogError> {
        let (shared, topic, from) = (self.shared.clone(), self.topic, self.next);
        let Ok(end) =
            tokio::time::timeout(wait, self.end.wait_for(|end| *end > from)).await.map(|end| end.map(|end| *end))
        else {
            return Ok(());
        };
        let end = end.map_err(|_| closed())?;
        let rows = blocking(move || shared.query(|connection| database::rows(connection, topic, from, count))).await?;
        // Here, where the records will be freed: each thread of the pool would hold on to a batch's worth of memory.
        let entries = unpack(rows, topic, from)?;
        // No entries: everything up to the end has expired.
        self.next = entries.last().map_or(end, |entry| entry.offset + 1);
        self.unpacked.extend(entries);
        Ok(())
    }
}

fn unpack(rows: Vec<Row>, topic: Topic, from: i64) -> Result<Vec<Entry>, LogError> {
    let mut entries = Vec::new();
    for row in rows {
        let Some(records) = row.unpack() else {
            if !entries.is_empty() {
                break;
            }
            let at = row.first_offset;
            return Err(LogError::Unavailable(format!(
                "{topic} is damaged at offset {at}; restore the file from a backup"
            )));
        };
        let wanted = (row.first_offset..).zip(records).filter(|(offset, _)| *offset >= from);
        entries.extend(wanted.map(|(offset, record)| Entry { partition: PARTITION, offset, record }));
    }
    Ok(entries)
}

#[async_trait]
impl Reader for Cursor {
    async fn poll(&mut self, max: usize, wait: Duration) -> Result<Vec<Entry>, LogError> {
        if max > 0 && self.unpacked.len() < max {
            // What is left over counts as at hand, and is topped up without waiting.
            let wait = if self.unpacked.is_empty() { wait } else { Duration::ZERO };
            let fetched = self.fetch(max - self.unpacked.len(), wait).await;
            if self.unpacked.is_empty() {
                fetched?;
            }
        }
        Ok(self.unpacked.drain(..max.min(self.unpacked.len())).collect())
    }
}

pub struct Member {
    pub cursor: Cursor,
    pub group: String,
    pub commits: Commits,
}

#[async_trait]
impl Reader for Member {
    async fn poll(&mut self, max: usize, wait: Duration) -> Result<Vec<Entry>, LogError> {
        self.cursor.poll(max, wait).await
    }
}

#[async_trait]
impl Consumer for Member {
    async fn commit(&mut self, offsets: &Offsets) -> Result<(), LogError> {
        let Some(&offset) = offsets.get(&PARTITION) else { return Ok(()) };
        lock(&self.cursor.shared.positions)
            .entry((self.cursor.topic, self.group.clone()))
            .and_modify(|position| *position = offset.max(*position))
            .or_insert(offset);
        self.commits.announce()
    }
}
