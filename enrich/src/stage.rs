//! The stage from `hits` to `enriched`.

use std::sync::Arc;

use async_trait::async_trait;
use futures_util::{StreamExt, stream::FuturesUnordered};
use schemas::{Enriched, Facts, Hit, InlineAnswer};
use stream::{Batch, Delivery, Entry, Log, Outage, Stage, Topic, progress};
use tokio::time::Instant;

use crate::{
    Enricher, FormSource, Inquiry, Wait,
    enricher::LOOKUPS_AT_ONCE,
    memory::{History, StageMemory},
};

/// Which hits a stage reads, and so what it does with one that has an inline answer.
pub enum Pass {
    /// New ones, in the group of the enrich stage. An inline answer is passed on as it is.
    First,
    /// Old ones, for a re-enrichment, with the consumer group of its job if it has one. All facts that can be
    /// gathered again are.
    Renewal(Option<String>),
}

pub struct EnrichStage {
    enricher: Arc<Enricher>,
    memory: StageMemory,
    renews: bool,
}

/// A hit with what is known of it before its facts are gathered.
struct Pending<'a> {
    entry: &'a Entry,
    hit: Hit,
    history: History,
    stamps: bool,
    recorded: Option<Box<InlineAnswer>>,
}

impl<'a> Pending<'a> {
    fn inquiry(&self, wait: Wait) -> Inquiry<'_> {
        let form = self.recorded.as_ref().map_or(FormSource::Unexamined, |answer| FormSource::Recorded(&answer.facts));
        Inquiry { history: self.history, wait, form, stamps: self.stamps }
    }

    fn enriched(self, facts: Facts) -> Enriched {
        Enriched { hit: self.hit, facts, inline_verdict: None }
    }
}

impl EnrichStage {
    pub fn new(log: Arc<dyn Log>, enricher: Arc<Enricher>, pass: Pass) -> Self {
        let (renews, group) = match pass {
            Pass::First => (false, Some(progress::ENRICH.to_owned())),
            Pass::Renewal(group) => (true, group),
        };
        Self { memory: StageMemory::new(log, enricher.profile_of(), group), enricher, renews }
    }

    /// Counts every hit of `batch`, which comes from `hits` in order, and enriches those that are `wanted`. Each goes
    /// to `take` at once, except that those which need DNS go last, so that their look-ups run side by side.
    pub async fn enrich_entries<'a>(
        &mut self,
        batch: &mut Batch<'a, Hit>,
        wanted: impl Fn(&Entry, &Hit) -> bool,
        mut take: impl FnMut(&mut Batch<'a, Hit>, &'a Entry, Enriched),
    ) -> Result<(), Outage> {
        let enricher = &*self.enricher;
        // Only at the start: without this a hit's facts would depend on a race.
        enricher.loaded().await;
        let (no_wait, mut awaiting_dns) = (Wait::CacheOnly(Instant::now()), Vec::new());
        while let Some(Delivery { event: mut hit, entry }) = batch.next() {
            self.memory.catch_up(entry).await?;
            let history = self.memory.observe(entry, &hit);
            if !wanted(entry, &hit) {
                continue;
            }
            if !self.renews
                && let Some(answer) = hit.inline_answer.take()
            {
                take(batch, entry, Enriched { hit, facts: answer.facts, inline_verdict: Some(answer.verdict) });
                continue;
            }
            let pending = Pending {
                entry,
                history,
                stamps: self.renews || !hit.is_history(),
                recorded: hit.inline_answer.take(),
                hit,
            };
            match enricher.gather(&pending.hit, pending.inquiry(no_wait)).await {
                gathered if gathered.awaits_dns => awaiting_dns.push(pending),
                gathered => take(batch, entry, pending.enriched(gathered.facts)),
            }
        }
        // Hits of one address share one look-up.
        let (mut rest, mut running) = (awaiting_dns.into_iter(), FuturesUnordered::new());
        loop {
            running.extend(rest.by_ref().take(LOOKUPS_AT_ONCE - running.len()).map(|pending| fully(enricher, pending)));
            let Some((entry, enriched)) = running.next().await else { return Ok(()) };
            take(batch, entry, enriched);
        }
    }
}

async fn fully<'a>(enricher: &Enricher, pending: Pending<'a>) -> (&'a Entry, Enriched) {
    let gathered = enricher.gather(&pending.hit, pending.inquiry(Wait::Fully)).await;
    (pending.entry, pending.enriched(gathered.facts))
}

#[async_trait]
impl Stage for EnrichStage {
    type Input = Hit;

    const NAME: &'static str = progress::ENRICH;
    const INPUT: Topic = Topic::Hits;
    const OUTPUT: Option<Topic> = Some(Topic::Enriched);

    async fn handle(&mut self, batch: &mut Batch<'_, Hit>) -> Result<(), Outage> {
        self.enrich_entries(batch, |_, _| true, |batch, entry, enriched| batch.emit(entry, &enriched)).await
    }
}
