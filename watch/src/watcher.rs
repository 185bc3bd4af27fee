//! What the watch works with, and how it can fail.

use std::sync::Arc;

use control::Control;
use enrich::findings::Findings;
use schemas::CodecError;
use sink::{Store, StoreError};
use stream::{Log, LogError};

#[derive(Clone)]
pub struct Watcher {
    pub log: Arc<dyn Log>,
    pub control: Arc<Control>,
    pub store: Store,
    pub findings: Arc<Findings>,
}

#[derive(Debug, thiserror::Error)]
pub enum WatchError {
    #[error(transparent)]
    Log(#[from] LogError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Codec(#[from] CodecError),
}
