//! Reverse DNS for a caller who waits.

use std::{net::IpAddr, sync::Arc, time::Duration};

use enrich::{
    dns::{Dns, DnsError, Hostname},
    ip::is_private,
};
use serde::Serialize;

const DEADLINE: Duration = Duration::from_millis(1_500);

#[derive(Serialize)]
pub(super) struct Cache {
    rdns: &'static str,
}

/// A look-up whose price is known before it is made.
pub(super) enum Rdns {
    Hit(Result<Arc<[Hostname]>, DnsError>),
    Miss(Dns, IpAddr),
}

impl Rdns {
    /// `None` for a private address, whose name would tell the caller about the server's own network.
    pub fn prepare(dns: &Dns, ip: IpAddr) -> Option<Self> {
        (!is_private(ip)).then(|| dns.cached_reverse(ip).map_or_else(|| Self::Miss(dns.clone(), ip), Self::Hit))
    }

    pub fn is_miss(&self) -> bool {
        matches!(self, Self::Miss(..))
    }

    pub fn cache(&self) -> Cache {
        Cache { rdns: if self.is_miss() { "miss" } else { "hit" } }
    }

    /// Confirmed names first. `None` when the resolver failed or is late.
    pub async fn names(self) -> Option<Arc<[Hostname]>> {
        match self {
            Self::Hit(outcome) => outcome.ok(),
            Self::Miss(dns, ip) => {
                // A late look-up runs on to the resolver's own deadline, so that the next call finds it in the cache.
                let look_up = tokio::spawn(async move { dns.reverse(ip).await });
                tokio::time::timeout(DEADLINE, look_up).await.ok()?.ok()?.ok()
            }
        }
    }
}
