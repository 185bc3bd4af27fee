//! How reading or changing the state can fail.

use std::time::Duration;

use schemas::CodecError;
use stream::LogError;

pub(crate) const CATCH_UP_LIMIT: Duration = Duration::from_secs(30);

#[derive(Debug, thiserror::Error)]
pub enum ControlError {
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    NotFound(String),
    #[error("the control topic could not be read to its end within {CATCH_UP_LIMIT:?}")]
    Behind,
    #[error(transparent)]
    Log(#[from] LogError),
    #[error(transparent)]
    Codec(#[from] CodecError),
}
