//! A browser session's hits, and the accounts that share a session or an address.

use std::net::IpAddr;

use clickhouse::Row;
use serde::Deserialize;

use super::{
    condition::{Condition, TIME},
    time_bound,
};
use crate::{Store, StoreError, removal::seal_key, store::MAX_QUERY_BYTES};

#[derive(Debug, Clone, Deserialize, Row)]
pub struct SessionHit {
    pub id: String,
    pub occurred_ms: i64,
    pub ip: Option<String>,
    pub user_agent: String,
    pub hostname: String,
    pub decision: String,
    pub reasons: Vec<String>,
}

/// What accounts can have in common.
#[derive(Debug, Clone, Copy)]
pub enum Shared<'a> {
    Session(&'a str),
    /// An IPv6 address stands for its /64.
    Address(IpAddr),
    /// An address and its keyed hash, for a project whose rows do not hold whole addresses.
    Sealed(IpAddr, &'a str),
}

impl Store {
    /// The newest hits that the browser sent, which leaves out those that resolved the session.
    pub async fn session_hits(
        &self,
        project_id: &str,
        session_id: &str,
        from_ms: i64,
        limit: usize,
    ) -> Result<Vec<SessionHit>, StoreError> {
        let condition = since(project_id, from_ms);
        // All versions share the session, so it may be tested before the merge.
        let query = self.sql(&format!(
            "SELECT id, toUnixTimestamp64Milli(occurred_at) AS occurred_ms, ip, user_agent, hostname, decision, reasons
             FROM observation_versions FINAL PREWHERE session_id = ? AND account_id IS NULL
             WHERE {} ORDER BY occurred_at DESC, id DESC LIMIT {limit}",
            condition.sql()
        ));
        self.rows(condition.bind(query.bind(session_id))).await
    }

    /// How many accounts besides the `known` ones have been resolved with `shared`.
    pub async fn other_accounts(
        &self,
        project_id: &str,
        shared: Shared<'_>,
        from_ms: i64,
        known: &[&str],
    ) -> Result<u64, StoreError> {
        let condition = since(project_id, from_ms);
        let condition = match shared {
            Shared::Session(id) => condition.and("session_id = ?", Some(id)),
            Shared::Address(IpAddr::V4(ip)) => condition.and("ip = ?", Some(ip.to_string())),
            Shared::Address(ip) => {
                let range = format!("{}/64", schemas::address::client(ip));
                condition.and("isIPAddressInRange(ifNull(ip, '0.0.0.0'), ?)", Some(range))
            }
            Shared::Sealed(_, sender) => {
                condition.and("ip_seal = sipHash64Keyed((toUInt64(?), toUInt64(0)), id)", Some(seal_key(sender)))
            }
        };
        // Any version of a hit will do, which spares the view's merge.
        let query = self.sql(&format!(
            "SELECT uniqExact(assumeNotNull(account_id)) FROM observation_versions PREWHERE account_id IS NOT NULL
             WHERE {} AND account_id NOT IN ?",
            condition.sql()
        ));
        self.row(condition.bind(query).bind(known).with_setting("max_query_size", MAX_QUERY_BYTES)).await
    }
}

fn since(project_id: &str, from_ms: i64) -> Condition {
    Condition::project(project_id).and(&format!("occurred_at >= {TIME}"), Some(time_bound(from_ms)))
}
