//! The state of the pipeline and its feeds.

use enrich::feeds::FeedStatus;
use replay::JobView;
use serde::{Deserialize, Serialize};
use stream::{
    dead_letters,
    progress::{self, Position},
};

use crate::{ServiceError, Services};

#[derive(Serialize, Deserialize)]
pub struct Status {
    pub stages: Vec<Position>,
    pub dead_letters: u64,
    /// Replays and rebuilds that have not ended.
    pub jobs: Vec<JobView>,
    /// Null in a process that has none.
    pub clickhouse: Option<StoreStatus>,
    pub feeds: Vec<FeedStatus>,
}

#[derive(Serialize, Deserialize)]
pub struct StoreStatus {
    pub ok: bool,
    pub error: Option<String>,
}

impl Services {
    pub async fn status(&self) -> Result<Status, ServiceError> {
        let clickhouse = match &self.store {
            Some(store) => Some(store.ping().await.err().map(|error| error.to_string())),
            None => None,
        };
        let mut feeds = Vec::new();
        if let Some(enricher) = &self.enricher {
            enricher.feeds().loaded().await;
            feeds = enricher.feeds().status();
        }
        Ok(Status {
            stages: progress::positions(self.log.as_ref()).await?,
            dead_letters: dead_letters::count(self.log.as_ref()).await?,
            clickhouse: clickhouse.map(|error| StoreStatus { ok: error.is_none(), error }),
            jobs: self.replays.list().await?.into_iter().filter(|job| !job.phase.has_ended()).collect(),
            feeds,
        })
    }
}
