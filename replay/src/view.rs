//! A job or a dry run as callers see it.

use std::sync::atomic::Ordering::Relaxed;

use control::Task;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::backtest::Meter;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    /// Behind another job.
    Waiting,
    Comparing,
    Writing,
    /// All is written, and on its way into ClickHouse.
    Storing,
    Done,
    Failed,
}

impl Phase {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub fn has_ended(self) -> bool {
        matches!(self, Self::Done | Self::Failed)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct JobView {
    pub id: String,
    #[serde(flatten)]
    pub task: Task,
    pub dry_run: bool,
    pub author: String,
    pub started_at: i64,
    pub phase: Phase,
    /// Records, within the phase.
    pub done: u64,
    pub total: u64,
    /// A [`crate::Report`] or, of a rebuild, a [`crate::Rebuilt`].
    pub report: Option<Value>,
    pub error: Option<String>,
}

impl JobView {
    pub(crate) fn new(id: String, task: Task, author: &str, started_at: i64) -> Self {
        let (author, phase) = (author.to_owned(), Phase::Waiting);
        Self { id, task, dry_run: false, author, started_at, phase, done: 0, total: 0, report: None, error: None }
    }

    pub(crate) fn comparing(self, meter: &Meter) -> Self {
        let total = meter.total.load(Relaxed);
        Self { phase: Phase::Comparing, done: meter.done.load(Relaxed).min(total), total, ..self }
    }

    pub(crate) fn ended(self, error: Option<String>) -> Self {
        Self { phase: if error.is_some() { Phase::Failed } else { Phase::Done }, error, ..self }
    }
}
