//! What only shows across clients or over time. The record of the topic `findings`.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

/// One of its subjects is set. It replaces an earlier finding about the same one.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub project_id: String,
    pub found_at: i64,
    pub swarm: Option<Swarm>,
    pub ban: Option<Ban>,
    /// How many clients open a page in one of the project's busier minutes.
    pub baseline: Option<u32>,
    pub search: Option<SwarmSearch>,
}

/// Asks whichever process has the store to look for swarms in an import. That one sends it again with the outcome.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct SwarmSearch {
    pub id: String,
    pub import_ids: Vec<String>,
    /// How many those logs hold.
    pub hits: i64,
    /// Set once it has ended.
    pub swarm_ids: Option<Vec<String>>,
    pub error: Option<String>,
}

/// Many addresses that have something in common, open pages and never render them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Swarm {
    pub id: String,
    /// It was found in an import, with hindsight, and says nothing about live traffic.
    pub is_history: bool,
    pub is_hosted: bool,
    /// A client belongs to the swarm if it is in any of these.
    pub cohorts: Vec<Cohort>,
    pub addresses: u32,
    pub pages: u32,
    pub first_at: i64,
    pub last_at: i64,
    /// Hits from `first_at` up to this time are judged by it.
    pub until: i64,
    /// The commonest, by addresses.
    pub networks: Vec<NamedCount>,
    pub paths: Vec<NamedCount>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Cohort {
    /// What its clients share: `agent:`, `hosted_agent:`, `network:`, `subnet:` or `shape:`, and then the value.
    pub key: String,
    pub addresses: u32,
    /// Those of them that rendered a page or solved a proof of work.
    pub rendered: u32,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct NamedCount {
    pub name: String,
    pub count: u32,
}

/// Blocks one agent at one address, for a time.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Ban {
    pub id: String,
    /// For IPv6, its /64.
    pub ip: IpAddr,
    pub user_agent: String,
    /// Two or more of `scan`, `contradiction` and `trap`.
    pub evidence: Vec<String>,
    /// The observation that completed the evidence.
    pub example_id: String,
    /// 1 for a client's first ban.
    pub strike: u16,
    pub since: i64,
    pub until: i64,
    /// Who ended it early.
    pub lifted_by: Option<String>,
}

impl Swarm {
    /// Why it is taken for one.
    pub fn describe(&self) -> String {
        let Some(Cohort { key, addresses, rendered }) = self.cohorts.first() else { return String::new() };
        let shared = match key.split_once(':').unwrap_or_default() {
            ("agent", agent) => format!("send the agent \"{agent}\""),
            ("hosted_agent", agent) => format!("in hosting networks send the agent \"{agent}\""),
            ("network", network) => format!("are in the network {network}"),
            ("subnet", subnet) => format!("are in the subnet of {subnet}"),
            _ => "send the same headers".to_owned(),
        };
        let rendered = if *rendered == 0 { "none".to_owned() } else { format!("only {rendered}") };
        format!(
            "{addresses} addresses {shared}, and {rendered} of them loaded a page's style or script, as browsers do."
        )
    }
}

impl Ban {
    pub fn describe(&self) -> String {
        let acts = self.evidence.iter().map(|kind| match kind.as_str() {
            "scan" => "scanned for paths",
            "contradiction" => "posed as a browser",
            "trap" => "followed the hidden link",
            other => other,
        });
        format!("It {}.", acts.collect::<Vec<_>>().join(" and "))
    }
}
