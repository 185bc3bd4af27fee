//! Takes the jobs on `control` in order. Every process runs one worker, and does the parts that its roles allow.
//! All that a job has done is on the log, so after a crash it goes on where it was.

use std::{future::pending, sync::Arc, time::Duration};

use control::Job;
use schemas::JobKind;
use score::Policy;
use sink::SinkStage;
use stream::{Bounds, LogError, progress, spawn_stage};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::{
    Rebuilt, ReplayError, Replays,
    backtest::{self, Shown, topic},
    stages::{ReEnrich, Refill, Rescore, Writing, group},
};

const POLL: Duration = Duration::from_millis(50);
const RETRY: Duration = Duration::from_secs(2);

impl Replays {
    pub async fn work(self: Arc<Self>, shutdown: CancellationToken) {
        let control = &self.parts.control;
        let work = async {
            loop {
                let job = control.wait_for(|state| state.waiting_jobs().next().cloned()).await;
                let ended =
                    control.wait_for(|state| state.waiting_jobs().all(|other| other.id != job.id).then_some(()));
                tokio::select! {
                    () = ended => {}
                    () = self.see_through(&job, &shutdown) => {}
                }
            }
        };
        shutdown.run_until_cancelled(work).await;
    }

    async fn see_through(&self, job: &Arc<Job>, shutdown: &CancellationToken) {
        let mut told = false;
        loop {
            let failure = match self.run(job, shutdown).await {
                Err(error) if error.is_outage() => error,
                outcome => {
                    let error = outcome.err().map(|error| error.to_string());
                    match self.parts.control.end_job(&job.author, &job.id, error).await {
                        Ok(()) => return,
                        Err(error) => error.into(),
                    }
                }
            };
            if !std::mem::replace(&mut told, true) {
                tracing::warn!(job = job.id, "{failure}; the job keeps trying");
            }
            sleep(RETRY).await;
        }
    }

    /// Waits for good at a part that is for other processes.
    async fn run(&self, job: &Arc<Job>, shutdown: &CancellationToken) -> Result<(), ReplayError> {
        // The old verdicts are gone once the writing begins, so the report comes first.
        let reported = self.parts.control.wait_for(|state| state.job(&job.id)?.report.as_ref().map(drop));
        tokio::select! {
            biased;
            () = reported => {}
            result = self.report(job) => result?,
        }

        let (log, roles, stop) = (self.parts.log.clone(), self.parts.roles, shutdown.child_token());
        let control = self.parts.control.clone();
        let writing = Writing { job: job.clone(), log: log.clone(), control: control.clone(), stop: stop.clone() };
        let stop_stage = stop.clone().drop_guard();
        match job.task.kind {
            JobKind::Replay if roles.score => spawn_stage(log, Rescore(writing, self.policy_of(job)?), stop),
            JobKind::ReEnrich if roles.enrich => spawn_stage(
                log,
                ReEnrich(writing, self.parts.enrich_stage(Some(group(job)))?, self.policy_of(job)?),
                stop,
            ),
            JobKind::Rebuild if roles.sink => {
                spawn_stage(log, Refill(job.clone(), SinkStage::new(self.parts.store()?.clone(), control)), stop)
            }
            _ => pending().await,
        };
        while self.left_to_write(job).await?.0 > 0 {
            sleep(POLL).await;
        }
        drop(stop_stage);
        Ok(progress::drained(self.parts.log.as_ref()).await?)
    }

    async fn report(&self, job: &Job) -> Result<(), ReplayError> {
        let report = if job.task.kind == JobKind::Rebuild {
            let bounds = self.bounds_of(job).await?;
            let missing = bounds.start.values().sum::<i64>().unsigned_abs();
            serde_json::to_string(&Rebuilt { total: bounds.count(), missing })?
        } else if self.parts.can_compare(job.task.kind).is_ok() {
            progress::drained(self.parts.log.as_ref()).await?;
            let meter = self.new_meter();
            // It stays on `control` for good, where no erasure reaches it.
            let report = backtest::run(&self.parts, &job.task, self.policy_of(job)?, Shown::Networks, &meter).await?;
            serde_json::to_string(&report)?
        } else {
            pending().await
        };
        Ok(self.parts.control.report_job(job, report).await?)
    }

    /// The policy that was in force when the job was asked for.
    fn policy_of(&self, job: &Job) -> Result<Policy, ReplayError> {
        let policy = self.parts.control.state().policy_before(&job.task.project_id, job.offset);
        Policy::compile(&policy.document, policy.version, job.offset)
            .map_err(|error| ReplayError::Refused(error.to_string()))
    }

    async fn bounds_of(&self, job: &Job) -> Result<Bounds, LogError> {
        Ok(Bounds { end: job.ends.clone(), ..self.parts.log.bounds(topic(job.task.kind)).await? })
    }

    /// The records that the job has still to read, and all that it reads.
    pub(crate) async fn left_to_write(&self, job: &Job) -> Result<(u64, u64), LogError> {
        let bounds = self.bounds_of(job).await?;
        let done = self.parts.log.committed(topic(job.task.kind), &group(job)).await?;
        Ok((bounds.count_from(&done), bounds.count()))
    }
}
