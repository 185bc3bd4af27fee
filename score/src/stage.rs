//! The stage from `enriched` to `scored`.

use std::sync::Arc;

use async_trait::async_trait;
use control::Control;
use schemas::{Enriched, Scored};
use stream::{Batch, Delivery, Outage, Stage, Topic, progress};

use crate::{Policies, judge};

pub struct ScoreStage {
    control: Arc<Control>,
    policies: Policies,
}

impl ScoreStage {
    pub fn new(control: Arc<Control>) -> Self {
        Self { control, policies: Policies::default() }
    }
}

#[async_trait]
impl Stage for ScoreStage {
    type Input = Enriched;

    const NAME: &'static str = progress::SCORE;
    const INPUT: Topic = Topic::Enriched;
    const OUTPUT: Option<Topic> = Some(Topic::Scored);

    async fn handle(&mut self, batch: &mut Batch<'_, Enriched>) -> Result<(), Outage> {
        let state = self.control.state();
        while let Some(Delivery { event: Enriched { hit, facts, inline_verdict }, entry }) = batch.next() {
            let verdict =
                inline_verdict.unwrap_or_else(|| judge(&hit, &facts, &self.policies.current(&state, &hit.project_id)));
            batch.emit(entry, &Scored { hit, facts, verdict });
        }
        Ok(())
    }
}
