//! Counts the clients that have shown one token.

use std::{
    collections::HashSet,
    hash::{DefaultHasher, Hash, Hasher},
};

use quick_cache::unsync::Cache;
use schemas::{Hit, IpFacts, IpFlag, address};

const TOKENS: usize = 50_000;
const USES_OF_A_TOKEN: usize = 16;
/// Networks count as one client's when it is seen on them further apart than this.
const WINDOW_MS: i64 = 10 * 60_000;
/// Within that time a phone may go from Wi-Fi to mobile data to a VPN.
const NETWORKS_OF_A_CLIENT: usize = 3;

struct Use {
    agent: u64,
    network: u64,
    /// When this pair was first seen.
    at: i64,
}

pub(super) struct TokenUses(Cache<u64, Vec<Use>>);

impl Default for TokenUses {
    fn default() -> Self {
        Self(Cache::new(TOKENS))
    }
}

impl TokenUses {
    /// The clients up to the hit's own time, so that later ones do not change the count of a hit that comes again.
    pub fn observe(&mut self, token_id: &str, hit: &Hit, ip: &IpFacts) -> u16 {
        let token = hash((&hit.project_id, token_id));
        let mut uses = self.0.remove(&token).map(|(_, uses)| uses).unwrap_or_default();
        let now = Use { agent: hash(&hit.user_agent), network: network(hit, ip), at: hit.received_at };
        let known = uses.iter().any(|old| (old.agent, old.network) == (now.agent, now.network));
        let earlier = || uses.iter().filter(|old| old.at <= now.at).chain([&now]);
        let agents: HashSet<u64> = earlier().map(|it| it.agent).collect();
        let recent = earlier().filter(|it| now.at.saturating_sub(it.at) <= WINDOW_MS);
        let networks: HashSet<u64> = recent.map(|it| it.network).collect();
        if !known {
            if uses.len() == USES_OF_A_TOKEN {
                uses.remove(0);
            }
            uses.push(now);
        }
        self.0.insert(token, uses);
        agents.len().max(networks.len().saturating_sub(NETWORKS_OF_A_CLIENT - 1)) as u16
    }
}

/// The AS where it is known: carriers and company proxies give one device many addresses.
fn network(hit: &Hit, ip: &IpFacts) -> u64 {
    match ip.asn {
        // Each circuit or connection may leave by another network.
        _ if [IpFlag::Tor, IpFlag::Relay, IpFlag::Cdn].into_iter().any(|flag| ip.has(flag)) => 0,
        Some(asn) => hash(asn),
        None => hash(hit.ip.map(address::client)),
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
