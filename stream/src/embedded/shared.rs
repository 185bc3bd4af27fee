//! What the log's writer and its readers have in common.

use std::{collections::BTreeMap, sync::Mutex};

use rusqlite::Connection;
use tokio::sync::watch;

use crate::{LogError, Topic, threads::lock};

pub(super) const PARTITION: i32 = 0;

/// What the writer and the readers have in common.
pub(super) struct Shared {
    /// Every read goes through this connection, so the writer can hold reads off while it empties the WAL.
    /// `None` once the log is closed.
    pub(super) reading: Mutex<Option<Connection>>,
    /// The durable end of each topic.
    pub(super) ends: BTreeMap<Topic, watch::Sender<i64>>,
    /// The committed offset of each topic and group.
    pub(super) positions: Mutex<BTreeMap<(Topic, String), i64>>,
}

impl Shared {
    pub(super) fn position(&self, topic: Topic, group: &str) -> Option<i64> {
        lock(&self.positions).get(&(topic, group.to_owned())).copied()
    }

    pub(super) fn query<T>(&self, query: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T, LogError> {
        query(lock(&self.reading).as_ref().ok_or_else(closed)?).map_err(LogError::unavailable)
    }
}

pub(super) fn closed() -> LogError {
    LogError::unavailable("it has been closed")
}
