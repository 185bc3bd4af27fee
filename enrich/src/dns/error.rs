//! How DNS can fail.

use hickory_resolver::net::NetError;

#[derive(Debug, thiserror::Error)]
#[error("cannot set up DNS ({0}); name a resolver with --dns ADDR:PORT")]
pub struct SetupError(#[from] NetError);

/// Why a look-up has no answer. A name that does not exist is an answer, and an empty one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum DnsError {
    #[error("the resolver did not answer in time")]
    Silent,
    #[error("the resolver reported a failure")]
    Failed,
    #[error("not asked: the resolver is silent or has too many queries waiting")]
    NotAsked,
}
