//! Gathers a hit's facts and judges them, with the same code as the enrich and score stages.

use std::sync::Arc;

use control::State;
use enrich::{Enricher, FormSource, Gathered, Inquiry, Wait, memory::LiveMemory};
use schemas::{Hit, SessionFacts, Verdict};
use score::Policies;
use stream::Log;
use tokio::time::Instant;

/// Whether a hit is part of its client's traffic.
#[derive(Clone, Copy)]
pub(crate) enum Counting {
    /// After a start it waits for the earlier hits, until this instant at most.
    Counted(Instant),
    Uncounted,
}

pub(crate) struct Assessment<'a> {
    pub counting: Counting,
    pub wait: Wait,
    pub form: FormSource<'a>,
    pub session: Option<SessionFacts>,
}

pub(crate) struct Assessor {
    pub enricher: Arc<Enricher>,
    pub memory: LiveMemory,
    policies: Policies,
}

impl Assessor {
    pub fn new(log: Arc<dyn Log>, enricher: Arc<Enricher>) -> Self {
        Self { memory: enricher.live_memory(log), enricher, policies: Policies::default() }
    }

    /// By the policy that the hit's project has in `state`.
    pub async fn assess(&self, hit: &Hit, state: &State, assessment: Assessment<'_>) -> (Gathered, Verdict) {
        let Assessment { counting, wait, form, session } = assessment;
        let history = match counting {
            Counting::Counted(deadline) => self.memory.observe(hit, deadline).await,
            Counting::Uncounted => Default::default(),
        };
        let mut gathered = self.enricher.gather(hit, Inquiry { history, wait, form, stamps: true }).await;
        gathered.facts.session = session.map(Box::new);
        let verdict = score::judge(hit, &gathered.facts, &self.policies.current(state, &hit.project_id));
        (gathered, verdict)
    }
}
