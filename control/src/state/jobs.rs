//! Looks up jobs.

use std::sync::Arc;

use super::State;
use crate::jobs::Job;

impl State {
    /// The latest hundred, oldest first.
    pub fn jobs(&self) -> &[Arc<Job>] {
        &self.jobs.kept
    }

    pub fn job(&self, id: &str) -> Option<&Arc<Job>> {
        self.jobs().iter().find(|job| job.id == id)
    }

    /// In the order in which they run.
    pub fn waiting_jobs(&self) -> impl Iterator<Item = &Arc<Job>> {
        self.jobs().iter().filter(|job| job.ended_at.is_none())
    }
}
