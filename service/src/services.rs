//! The parts of a process that the services are built on.

use std::sync::Arc;

use control::{Control, Key};
use engine::Engine;
use enrich::{Enricher, bot::Registry, findings::Findings};
use ingest::{Proxies, Signer, token::Tokens};
use replay::Replays;
use schemas::{Hit, time::now_ms};
use sink::Store;
use stream::{Log, Record, Topic};
use webhooks::Webhooks;

use crate::{KeyRefusal, Meter, ServiceError};

pub struct Services {
    pub log: Arc<dyn Log>,
    pub control: Arc<Control>,
    pub registry: Arc<Registry>,
    /// Absent in a process that neither takes hits in nor enriches them.
    pub enricher: Option<Arc<Enricher>>,
    /// Absent in a process that takes no hits in.
    pub engine: Option<Engine>,
    /// Absent in a process that has no sink and was given no ClickHouse.
    pub store: Option<Store>,
    pub replays: Arc<Replays>,
    pub findings: Arc<Findings>,
    pub webhooks: Arc<Webhooks>,
    pub meter: Meter,
    pub signer: Arc<Signer>,
    pub proxies: Proxies,
}

impl Services {
    pub fn takes_hits(&self) -> bool {
        self.engine.is_some()
    }

    pub fn tokens<'a>(&'a self, project_id: &'a str) -> Tokens<'a> {
        Tokens { signer: &self.signer, project_id, now_ms: now_ms() }
    }

    /// Whether the project stores the query and the fragment of a URL.
    pub fn keeps_query(&self, project_id: &str) -> bool {
        self.control.state().policy(project_id).document.intake.keep_query
    }

    /// The key that a caller `presented`, if it is good to use, and from the page at `origin` if there is one.
    pub fn usable_key(&self, presented: &str, origin: Option<&str>) -> Result<Arc<Key>, KeyRefusal> {
        let state = self.control.state();
        let key = state.key_for(presented).ok_or(KeyRefusal::Unknown)?;
        let is_foreign = |origin| !state.policy(&key.project_id).document.intake.allows_origin(origin);
        match key {
            _ if key.disabled => Err(KeyRefusal::Disabled),
            _ if key.is_expired(now_ms()) => Err(KeyRefusal::Expired),
            _ if origin.is_some_and(is_foreign) => Err(KeyRefusal::OriginNotAllowed),
            _ => Ok(key.clone()),
        }
    }

    /// Returns once the hit is durable.
    pub async fn append_hit(&self, hit: &Hit) -> Result<(), ServiceError> {
        self.log.append(Topic::Hits, vec![Record::of_hit(hit)?]).await?;
        Ok(())
    }

    /// `own` is the site's own file, to be merged in.
    pub fn robots_txt(&self, project_id: &str, own: &str) -> String {
        self.registry.robots_txt(&self.control.state().policy(project_id).document, own)
    }

    pub fn store(&self) -> Result<&Store, ServiceError> {
        self.store
            .as_ref()
            .ok_or_else(|| lacks("has no ClickHouse; start it with --clickhouse URL, or ask the sink's process"))
    }

    pub fn enricher(&self) -> Result<&Arc<Enricher>, ServiceError> {
        self.enricher.as_ref().ok_or_else(|| lacks("has no IP data; ask a process with the ingest or enrich role"))
    }

    pub fn engine(&self) -> Result<&Engine, ServiceError> {
        self.engine.as_ref().ok_or_else(|| lacks("takes no hits; ask one with the ingest role"))
    }
}

fn lacks(what: &str) -> ServiceError {
    ServiceError::NotFound(format!("this process {what}"))
}
