//! Starts dry runs and jobs, and finds them again.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
};

use control::{Job, Task};
use schemas::{ids, time::now_ms};
use score::Policy;
use stream::progress;
use tokio::sync::Semaphore;

use crate::{
    JobView, ReplayError, Report,
    backtest::{self, Meter, Shown, topic},
    parts::Parts,
    view::Phase,
};

const DRY_RUNS_AT_ONCE: usize = 2;
const DRY_RUNS_KEPT: usize = 16;

/// Lives in this process's memory only, since it changes nothing.
struct DryRun {
    view: JobView,
    meter: Meter,
    outcome: OnceLock<Result<Report, String>>,
}

pub struct Replays {
    pub(crate) parts: Parts,
    dry_runs: Mutex<VecDeque<Arc<DryRun>>>,
    dry_run_slots: Semaphore,
    /// Of the comparison that the worker is making.
    meter: Mutex<Arc<Meter>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Replays {
    pub fn new(parts: Parts) -> Arc<Self> {
        let dry_run_slots = Semaphore::new(DRY_RUNS_AT_ONCE);
        Arc::new(Self { parts, dry_runs: Mutex::default(), dry_run_slots, meter: Mutex::default() })
    }

    pub(crate) fn meter(&self) -> Arc<Meter> {
        lock(&self.meter).clone()
    }

    pub(crate) fn new_meter(&self) -> Arc<Meter> {
        *lock(&self.meter) = Arc::default();
        self.meter()
    }

    /// Begins to work out what `task` would change under `policy`.
    pub fn dry_run(self: &Arc<Self>, author: &str, task: Task, policy: Policy) -> Result<JobView, ReplayError> {
        self.parts.can_compare(task.kind)?;
        let view = JobView { dry_run: true, ..JobView::new(ids::random("dry_", 12), task, author, now_ms()) };
        let run = Arc::new(DryRun { view: view.clone(), meter: Meter::default(), outcome: OnceLock::new() });
        let mut kept = lock(&self.dry_runs);
        if kept.len() == DRY_RUNS_KEPT {
            let ended = kept.iter().position(|run| run.outcome.get().is_some());
            kept.remove(
                ended.ok_or_else(|| ReplayError::Refused("too many dry runs are under way; try later".into()))?,
            );
        }
        kept.push_back(run.clone());
        let this = self.clone();
        tokio::spawn(async move {
            let _slot = this.dry_run_slots.acquire().await;
            let privacy = this.parts.control.state().privacy(&run.view.task.project_id);
            let shown = if privacy.truncate_addresses { Shown::Networks } else { Shown::Addresses };
            let outcome = backtest::run(&this.parts, &run.view.task, policy, shown, &run.meter).await;
            run.outcome.get_or_init(|| outcome.map_err(|error| error.to_string()));
        });
        Ok(view)
    }

    /// Queues `task`. If the same is unfinished under the same policy, as after a crash, that job is the answer.
    pub async fn start(&self, author: &str, task: Task) -> Result<JobView, ReplayError> {
        self.parts.can_compare(task.kind)?;
        let Parts { log, control, .. } = &self.parts;
        let state = control.latest().await?;
        let policy_offset = state.policy(&task.project_id).offset;
        let id = match state.waiting_jobs().find(|job| job.task == task && job.offset >= policy_offset) {
            Some(job) => job.id.clone(),
            None => {
                let ends = log.bounds(topic(task.kind)).await?.end;
                control.start_job(author, task, ends).await?
            }
        };
        self.find(&id).await?.ok_or_else(|| ReplayError::Refused(format!("the job {id} has been forgotten")))
    }

    pub async fn find(&self, id: &str) -> Result<Option<JobView>, ReplayError> {
        let dry_run = lock(&self.dry_runs).iter().find(|run| run.view.id == id).cloned();
        if let Some(run) = dry_run {
            let view = run.view.clone();
            return Ok(Some(match run.outcome.get() {
                None => view.comparing(&run.meter),
                Some(Ok(report)) => JobView { report: Some(serde_json::to_value(report)?), ..view.ended(None) },
                Some(Err(error)) => view.ended(Some(error.clone())),
            }));
        }
        match self.parts.control.state().job(id) {
            Some(job) => self.view_of(job).await.map(Some),
            None => Ok(None),
        }
    }

    /// The latest jobs, oldest first, without their reports.
    pub async fn list(&self) -> Result<Vec<JobView>, ReplayError> {
        let mut views = Vec::new();
        for job in self.parts.control.latest().await?.jobs() {
            views.push(JobView { report: None, ..self.view_of(job).await? });
        }
        Ok(views)
    }
}

impl Replays {
    pub(crate) async fn view_of(&self, job: &Job) -> Result<JobView, ReplayError> {
        let report = job.report.as_deref().map(serde_json::from_str).transpose()?;
        let view = JobView { report, ..JobView::new(job.id.clone(), job.task.clone(), &job.author, job.started_at) };
        if job.ended_at.is_some() {
            return Ok(view.ended(job.error.clone()));
        }
        if self.parts.control.state().waiting_jobs().next().is_some_and(|first| first.offset < job.offset) {
            return Ok(view);
        }
        if view.report.is_none() {
            return Ok(view.comparing(&self.meter()));
        }
        Ok(match self.left_to_write(job).await? {
            (0, total) => {
                let lag = progress::positions(self.parts.log.as_ref()).await?.iter().map(|at| at.lag).sum();
                JobView { phase: Phase::Storing, done: total.saturating_sub(lag), total, ..view }
            }
            (left, total) => JobView { phase: Phase::Writing, done: total - left, total, ..view },
        })
    }
}
