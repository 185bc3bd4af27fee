//! Every way in which a service can fail.

use control::{ControlError, Scope};
use engine::EngineError;
use ingest::Invalid;
use replay::ReplayError;
use schemas::CodecError;
use sink::StoreError;
use stream::LogError;

use crate::RateLimit;

#[derive(Debug, thiserror::Error)]
pub enum ServiceError {
    #[error("{0}")]
    Validation(String),
    /// The request is well formed, and holds nothing to judge.
    #[error("{0}")]
    MissingData(String),
    #[error(transparent)]
    Key(#[from] KeyRefusal),
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    Conflict(String),
    #[error("the body is over this route's limit of {0} bytes")]
    TooLarge(usize),
    #[error("the key's quota of {} credits a month has too few left for this request", .0.limit)]
    QuotaExceeded(RateLimit),
    #[error("the key is over its limit of {} requests a minute", .0.limit)]
    RateLimited(RateLimit),
    #[error("this address is over its limit of {} requests a minute", .0.limit)]
    AddressLimited(RateLimit),
    /// The cause is logged, not shown to the caller.
    #[error("the server failed; its log has the cause")]
    Internal(String),
    #[error("{0}")]
    Unavailable(String),
}

/// Why a key does not open what it was sent for.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
pub enum KeyRefusal {
    #[error("the key is not known to this server")]
    Unknown,
    #[error("the key has been disabled")]
    Disabled,
    #[error("the key has expired; `formshield key create` makes a new one")]
    Expired,
    #[error("a browser has sent this secret key, so it works only on /api/v1/check; create a new one for servers")]
    Exposed,
    #[error("this route takes a secret key (`fs_live_…`), not a publishable one")]
    NotSecret,
    #[error("pages must use the publishable key; a secret key in a page is public, so disable it and create another")]
    NotPublishable,
    #[error("the key lacks the scope `{0}`")]
    LacksScope(Scope),
    #[error("this project takes reports only under a secret key")]
    SecretRequired,
    #[error("this page's origin is not among `intake.allowed_origins` of the project's policy")]
    OriginNotAllowed,
}

impl ServiceError {
    /// For a query whose SQL is ours, so that a refusal is not the caller's fault.
    pub fn of_own_query(error: StoreError) -> Self {
        if error.is_outage() { error.into() } else { Self::Internal(error.to_string()) }
    }
}

impl From<EngineError> for ServiceError {
    fn from(error: EngineError) -> Self {
        match error {
            EngineError::Late(message) => Self::Unavailable(message),
            EngineError::Log(error) => error.into(),
            EngineError::Store(error) => Self::of_own_query(error),
            EngineError::Codec(error) => error.into(),
        }
    }
}

impl From<Invalid> for ServiceError {
    fn from(Invalid(message): Invalid) -> Self {
        Self::Validation(message)
    }
}

impl From<CodecError> for ServiceError {
    fn from(error: CodecError) -> Self {
        Self::Internal(error.to_string())
    }
}

impl From<LogError> for ServiceError {
    fn from(error: LogError) -> Self {
        match error {
            LogError::TooLarge(_) => Self::TooLarge(stream::MAX_RECORD_BYTES),
            LogError::Full | LogError::Unavailable(_) => Self::Unavailable(format!("{error}; try again shortly")),
        }
    }
}

impl From<ControlError> for ServiceError {
    fn from(error: ControlError) -> Self {
        match error {
            ControlError::Invalid(message) => Self::Validation(message),
            ControlError::NotFound(message) => Self::NotFound(message),
            ControlError::Behind => Self::Unavailable(error.to_string()),
            ControlError::Log(error) => error.into(),
            ControlError::Codec(error) => error.into(),
        }
    }
}

impl From<StoreError> for ServiceError {
    fn from(error: StoreError) -> Self {
        if error.is_outage() { Self::Unavailable(error.to_string()) } else { Self::Validation(error.to_string()) }
    }
}

impl From<ReplayError> for ServiceError {
    fn from(error: ReplayError) -> Self {
        match error {
            ReplayError::Refused(message) => Self::Conflict(message),
            ReplayError::Control(error) => error.into(),
            error if error.is_outage() => Self::Unavailable(error.to_string()),
            error => Self::Internal(error.to_string()),
        }
    }
}
