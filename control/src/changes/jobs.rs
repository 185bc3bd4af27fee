//! Changes to jobs.

use schemas::{Change, ids};
use stream::Offsets;

use crate::{
    Control, ControlError,
    jobs::{Job, Task},
};

const MAX_WAITING: usize = 20;

impl Control {
    /// Queues `task` over its topic up to `ends`, and returns the job's id.
    pub async fn start_job(&self, author: &str, task: Task, ends: Offsets) -> Result<String, ControlError> {
        if self.latest().await?.waiting_jobs().count() >= MAX_WAITING {
            let message =
                format!("{MAX_WAITING} jobs are waiting; let them finish, or use `formshield replay --cancel`");
            return Err(ControlError::Invalid(message));
        }
        let Task { kind: job_kind, project_id, from_ms, to_ms } = task;
        let (id, ends) = (ids::random("job_", 12), ends.into_values().collect());
        self.append(
            author,
            vec![Change::JobStarted { job_id: id.clone(), job_kind, project_id, from_ms, to_ms, ends }],
        )
        .await?;
        Ok(id)
    }

    pub async fn report_job(&self, job: &Job, report: String) -> Result<(), ControlError> {
        self.append(&job.author, vec![Change::JobCompared { compared_job_id: job.id.clone(), report }]).await.map(drop)
    }

    pub async fn end_job(&self, author: &str, id: &str, error: Option<String>) -> Result<(), ControlError> {
        self.append(author, vec![Change::JobEnded { ended_job_id: id.to_owned(), error }]).await.map(drop)
    }
}
