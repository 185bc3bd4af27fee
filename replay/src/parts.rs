//! What the jobs of one process work with.

use std::{path::PathBuf, sync::Arc};

use control::Control;
use enrich::{EnrichStage, Enricher, Pass};
use schemas::JobKind;
use sink::Store;
use stream::Log;

use crate::ReplayError;

/// The stages that this process runs, and so the jobs that it writes for.
#[derive(Debug, Clone, Copy)]
pub struct Roles {
    pub enrich: bool,
    pub score: bool,
    pub sink: bool,
}

pub struct Parts {
    pub log: Arc<dyn Log>,
    pub control: Arc<Control>,
    pub store: Option<Store>,
    pub enricher: Option<Arc<Enricher>>,
    pub roles: Roles,
    /// A comparison needs about 200 bytes here for each hit, while it runs.
    pub scratch_dir: PathBuf,
}

impl Parts {
    pub(crate) fn store(&self) -> Result<&Store, ReplayError> {
        let refusal = "a replay compares with ClickHouse, and this process has none; start it with --clickhouse URL";
        self.store.as_ref().ok_or_else(|| ReplayError::Refused(refusal.to_owned()))
    }

    pub(crate) fn enrich_stage(&self, group: Option<String>) -> Result<EnrichStage, ReplayError> {
        let refusal = "--re-enrich needs a process with the ingest or enrich role, which has the IP data";
        let enricher = self.enricher.clone().ok_or_else(|| ReplayError::Refused(refusal.to_owned()))?;
        Ok(EnrichStage::new(self.log.clone(), enricher, Pass::Renewal(group)))
    }

    pub(crate) fn can_compare(&self, kind: JobKind) -> Result<(), ReplayError> {
        match kind {
            JobKind::Replay => self.store().map(drop),
            JobKind::ReEnrich => self.store().and(self.enrich_stage(None)).map(drop),
            JobKind::Rebuild => Ok(()),
        }
    }
}
