//! The stage from `scored` to ClickHouse.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use control::{Control, Senders, State};
use schemas::{Scored, time::now_ms};
use stream::{Batch, Batching, Delivery, Outage, Stage, Topic, progress};

use crate::{
    Removal, Store, StoreError,
    row::ObservationRow,
    store::{QUERY_TIMEOUT, within},
};

const SEND_TIMEOUT: Duration = Duration::from_secs(30);

pub struct SinkStage {
    store: Store,
    migrated: bool,
    control: Arc<Control>,
}

impl SinkStage {
    /// It keeps to each project's privacy settings and erasures, as `control` has them.
    pub fn new(store: Store, control: Arc<Control>) -> Self {
        Self { store, migrated: false, control }
    }

    /// One insert, streamed as the batch is decoded. An erasure that comes meanwhile is applied after it.
    async fn insert(&self, batch: &mut Batch<'_, Scored>) -> Result<(), StoreError> {
        let insert = self.store.inner().database.insert::<ObservationRow<'_>>("observation_versions");
        let insert = within(QUERY_TIMEOUT, insert).await?.with_setting("async_insert", "0");
        // The view hides duplicates within a batch too, and merging them here would add half to the cost.
        let insert = insert.with_setting("optimize_on_insert", "0");
        let mut insert = insert.with_timeouts(Some(SEND_TIMEOUT), Some(QUERY_TIMEOUT));
        let mut scratch = String::new();
        let (state, now) = (self.control.state(), now_ms());
        while let Some(Delivery { mut event, entry }) = batch.next() {
            let Some(senders) = admit(&state, &mut event, now) else { continue };
            match ObservationRow::new(&event, &senders, &mut scratch) {
                Ok(row) => insert.write(&row).await?,
                Err(why) => batch.reject(entry, why),
            }
        }
        insert.end().await?;
        for erasure in &self.control.state().erasures()[state.erasures().len()..] {
            self.store.remove(&Removal::of_erasure(erasure)).await?;
        }
        Ok(())
    }
}

/// Cuts an observation down to what its project stores. `None` if it is not to be stored at all.
fn admit(state: &State, Scored { hit, facts, .. }: &mut Scored, now_ms: i64) -> Option<Senders> {
    let privacy = state.privacy(&hit.project_id);
    if hit.received_at < privacy.expired_before(now_ms) || state.is_erased(hit, facts) {
        return None;
    }
    let senders = state.feedback(&hit.project_id).senders_of(hit, facts);
    privacy.withhold(hit, facts);
    privacy.truncate(hit);
    Some(senders)
}

#[async_trait]
impl Stage for SinkStage {
    type Input = Scored;

    const NAME: &'static str = progress::SINK;
    const INPUT: Topic = Topic::Scored;
    const OUTPUT: Option<Topic> = None;
    /// Each insert is a part that ClickHouse must merge, so they are few and large.
    const BATCHING: Batching = Batching { max_records: 50_000, linger: Duration::from_millis(200) };

    async fn handle(&mut self, batch: &mut Batch<'_, Scored>) -> Result<(), Outage> {
        let outage = |error: StoreError| Outage(error.to_string());
        if !self.migrated {
            self.store.migrate().await.map_err(outage)?;
        }
        // After any failure the schema is checked again: the database may be gone, or the server another.
        let result = self.insert(batch).await;
        self.migrated = result.is_ok();
        result.map_err(outage)
    }
}
