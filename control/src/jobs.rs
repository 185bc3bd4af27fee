//! Replays and rebuilds: work over past hits that outlives the process that began it.

use std::{collections::HashMap, sync::Arc};

use schemas::JobKind;
use serde::{Deserialize, Serialize};
use stream::Offsets;

const MAX_KEPT: usize = 100;

/// What a job is to do.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Task {
    pub kind: JobKind,
    /// Empty for a rebuild.
    pub project_id: String,
    /// By `occurred_at`: from here, up to but not including `to_ms`.
    pub from_ms: Option<i64>,
    pub to_ms: Option<i64>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Job {
    pub id: String,
    pub task: Task,
    pub author: String,
    pub started_at: i64,
    /// The offset of its start: the revision of its verdicts, and the generation of its facts.
    pub offset: i64,
    pub ends: Offsets,
    pub report: Option<String>,
    pub ended_at: Option<i64>,
    pub error: Option<String>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Jobs {
    /// Oldest first.
    pub kept: Vec<Arc<Job>>,
    last_replays: HashMap<String, i64>,
}

impl Jobs {
    pub fn start(&mut self, job: Job) {
        if self.kept.iter().any(|kept| kept.id == job.id) {
            return;
        }
        self.last_replays.insert(job.task.project_id.clone(), job.offset);
        if self.kept.len() >= MAX_KEPT && self.kept[0].ended_at.is_some() {
            self.kept.remove(0);
        }
        self.kept.push(Arc::new(job));
    }

    /// A job that has ended changes no more.
    pub fn unfinished(&mut self, id: &str) -> Option<&mut Job> {
        self.kept.iter_mut().find(|job| job.id == id && job.ended_at.is_none()).map(Arc::make_mut)
    }

    /// The offset of the project's latest replay, or 0.
    pub fn last_replay(&self, project_id: &str) -> i64 {
        self.last_replays.get(project_id).copied().unwrap_or(0)
    }
}
