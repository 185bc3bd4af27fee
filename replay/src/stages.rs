//! A job's writing half is a stage under a consumer group of its own. The group's offsets are its checkpoints, and
//! on Kafka they share the work out among processes.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use control::{Control, Job};
use enrich::EnrichStage;
use schemas::{Enriched, Hit, Scored, Verdict};
use score::{Policy, judge};
use sink::SinkStage;
use stream::{Batch, Batching, Delivery, Entry, Log, Outage, Stage, Topic, progress};
use tokio_util::sync::CancellationToken;

use crate::backtest::covers;

/// Live hits queue behind what a job has written, so it writes only while that queue is this short.
const MAX_BACKLOG: u64 = 30_000;
const BACKLOG_POLL: Duration = Duration::from_millis(25);

pub fn group(job: &Job) -> String {
    job.id.clone()
}

pub struct Writing {
    pub job: Arc<Job>,
    pub log: Arc<dyn Log>,
    pub control: Arc<Control>,
    pub stop: CancellationToken,
}

impl Writing {
    fn is_within(&self, entry: &Entry) -> bool {
        self.job.ends.get(&entry.partition).is_some_and(|end| entry.offset < *end)
    }

    async fn give_way(&self) -> Result<(), Outage> {
        let backlog = async || {
            let positions = progress::positions(self.log.as_ref()).await?;
            Ok::<u64, Outage>(positions.iter().filter(|at| at.stage != progress::ENRICH).map(|at| at.lag).sum())
        };
        while backlog().await? > MAX_BACKLOG && !self.stop.is_cancelled() {
            tokio::time::sleep(BACKLOG_POLL).await;
        }
        Ok(())
    }
}

pub struct Rescore(pub Writing, pub Policy);

#[async_trait]
impl Stage for Rescore {
    type Input = Enriched;

    const NAME: &'static str = "replay";
    const INPUT: Topic = Topic::Enriched;
    const OUTPUT: Option<Topic> = Some(Topic::Scored);

    fn replay_group(&self) -> Option<String> {
        Some(group(&self.0.job))
    }

    async fn handle(&mut self, batch: &mut Batch<'_, Enriched>) -> Result<(), Outage> {
        let Self(writing, policy) = self;
        writing.give_way().await?;
        let state = writing.control.state();
        while let Some(Delivery { event: Enriched { hit, facts, .. }, entry }) = batch.next() {
            let is_wanted = writing.is_within(entry) && covers(&writing.job.task, &hit);
            if is_wanted && policy.can_judge(&hit, &facts) && !state.is_erased(&hit, &facts) {
                let verdict = Verdict { replayed: true, ..judge(&hit, &facts, policy) };
                batch.emit(entry, &Scored { hit, facts, verdict });
            }
        }
        Ok(())
    }
}

/// Writes new facts, which the score stage then judges like any others.
pub struct ReEnrich(pub Writing, pub EnrichStage, pub Policy);

#[async_trait]
impl Stage for ReEnrich {
    type Input = Hit;

    const NAME: &'static str = "re-enrich";
    const INPUT: Topic = Topic::Hits;
    const OUTPUT: Option<Topic> = Some(Topic::Enriched);

    fn replay_group(&self) -> Option<String> {
        Some(group(&self.0.job))
    }

    async fn handle(&mut self, batch: &mut Batch<'_, Hit>) -> Result<(), Outage> {
        let Self(writing, stage, policy) = self;
        writing.give_way().await?;
        let state = writing.control.state();
        let wanted = |entry: &Entry, hit: &Hit| writing.is_within(entry) && covers(&writing.job.task, hit);
        let renewing = stage.enrich_entries(batch, wanted, |batch, entry, mut enriched| {
            if policy.can_judge(&enriched.hit, &enriched.facts) && !state.is_erased(&enriched.hit, &enriched.facts) {
                enriched.facts.generation = writing.job.offset;
                batch.emit(entry, &enriched);
            }
        });
        renewing.await
    }
}

/// Stores every verdict again. The store keeps the newest of each hit, in whatever order they come.
pub struct Refill(pub Arc<Job>, pub SinkStage);

#[async_trait]
impl Stage for Refill {
    type Input = Scored;

    const NAME: &'static str = "rebuild";
    const INPUT: Topic = Topic::Scored;
    const OUTPUT: Option<Topic> = None;
    const BATCHING: Batching = SinkStage::BATCHING;

    fn replay_group(&self) -> Option<String> {
        Some(group(&self.0))
    }

    async fn handle(&mut self, batch: &mut Batch<'_, Scored>) -> Result<(), Outage> {
        self.1.handle(batch).await
    }
}
