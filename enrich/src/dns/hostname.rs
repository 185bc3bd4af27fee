//! The names that addresses give themselves, and their cache.

use std::{net::IpAddr, sync::Arc, time::Instant};

use quick_cache::sync::Cache;

use super::DnsError;

pub(super) const CACHED_ADDRESSES: usize = 20_000;

/// A name that an address gives itself.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Hostname {
    /// Lower-case ASCII, with no final dot.
    pub name: String,
    /// The name resolves back to the address. Without that it is only a claim.
    pub confirmed: bool,
}

impl Hostname {
    /// Whether this is `domain` or a name below it.
    pub fn is_under(&self, domain: &str) -> bool {
        // `\.` is a dot inside a label.
        self.name
            .strip_suffix(domain)
            .is_some_and(|rest| rest.is_empty() || (rest.ends_with('.') && !rest.ends_with("\\.")))
    }
}

pub(super) type Outcome = Result<Arc<[Hostname]>, DnsError>;

pub(super) struct ReverseCache(pub Cache<IpAddr, (Outcome, Instant)>);

impl Default for ReverseCache {
    fn default() -> Self {
        Self(Cache::new(CACHED_ADDRESSES))
    }
}
