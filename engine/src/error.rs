//! Why a caller gets no answer.

use schemas::CodecError;
use sink::StoreError;
use stream::LogError;

#[derive(Debug, thiserror::Error)]
pub enum EngineError {
    /// Something took longer than the caller can wait.
    #[error("{0}")]
    Late(String),
    #[error(transparent)]
    Log(#[from] LogError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Codec(#[from] CodecError),
}
