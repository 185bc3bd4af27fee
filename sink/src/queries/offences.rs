//! What the watch asks besides cohorts: who has given evidence for a ban, and how busy each project usually is.

use clickhouse::Row;
use serde::Deserialize;

use super::{
    cohorts::{CLIENT, OWN_ADDRESS},
    condition::TIME,
    time_bound,
};
use crate::{Store, StoreError};

/// One agent at one address, with the last time of each kind of evidence, or 0.
#[derive(Debug, Deserialize, Row)]
pub struct Offender {
    pub project_id: String,
    pub client: String,
    pub user_agent: String,
    pub scan_ms: i64,
    pub contradiction_ms: i64,
    pub trap_ms: i64,
    pub example_id: String,
}

#[derive(Debug, Deserialize, Row)]
pub struct SourceCount {
    pub project_id: String,
    pub source: String,
    pub pages: u64,
}

impl Store {
    /// Those with two kinds of evidence since `from_ms`, the latest first. A scan counts only on the agent's own
    /// probes, since its reasons go to everyone at the address.
    pub async fn offenders(&self, projects: &[&str], from_ms: i64, most: usize) -> Result<Vec<Offender>, StoreError> {
        let query = self.sql(&format!(
            "WITH toUnixTimestamp64Milli(occurred_at) AS at, has(reasons, 'trap_link') AS is_trap,
                 hasAll(reasons, ['ip_probing', 'path_probe']) OR has(reasons, 'ip_not_found') AND ifNull(status, 0) >= 400 AS is_scan,
                 hasAny(reasons, ['headers_contradict_agent', 'agent_impossible']) AS is_contradiction
             SELECT project_id, {CLIENT} AS client, user_agent, maxIf(at, is_scan) AS scan_ms,
                 maxIf(at, is_contradiction) AS contradiction_ms, maxIf(at, is_trap) AS trap_ms, argMax(id, at) AS example_id
             FROM observation_versions
             WHERE project_id IN ? AND occurred_at >= {TIME} AND (is_scan OR is_contradiction OR is_trap) AND {OWN_ADDRESS}
                 AND (decision != 'allow' OR decided_by IS NULL) AND NOT has(reasons, 'banned')
             GROUP BY project_id, client, user_agent
             HAVING (scan_ms > 0) + (contradiction_ms > 0) + (trap_ms > 0) >= 2 ORDER BY max(at) DESC LIMIT {most}"
        ));
        self.rows(query.bind(projects).bind(time_bound(from_ms))).await
    }

    /// The pages of each source since `from_ms`, which tell where there is anything new to look at.
    pub async fn pages_by_source(&self, projects: &[&str], from_ms: i64) -> Result<Vec<SourceCount>, StoreError> {
        let query = self.sql(&format!(
            "SELECT project_id, source, count() AS pages FROM observation_versions
             WHERE project_id IN ? AND occurred_at >= {TIME} AND opens_page GROUP BY project_id, source"
        ));
        self.rows(query.bind(projects).bind(time_bound(from_ms))).await
    }

    /// For each project that has `least_minutes` with traffic between the two times: how many clients were served a
    /// page in a minute that is busier than nine in ten.
    pub async fn baselines(
        &self,
        projects: &[&str],
        [from_ms, to_ms]: [i64; 2],
        least_minutes: u32,
    ) -> Result<Vec<(String, u32)>, StoreError> {
        let query = self.sql(&format!(
            "SELECT project_id, toUInt32(quantileExact(0.9)(clients)) FROM (
                 SELECT project_id, uniq(ip) AS clients FROM observation_versions
                 WHERE project_id IN ? AND occurred_at >= {TIME} AND occurred_at < {TIME} AND opens_page
                     AND source IN ('decide', 'import') AND ifNull(served_decision, 'allow') = 'allow'
                 GROUP BY project_id, toStartOfMinute(occurred_at)
             ) GROUP BY project_id HAVING count() >= {least_minutes}"
        ));
        self.rows(query.bind(projects).bind(time_bound(from_ms)).bind(time_bound(to_ms))).await
    }
}
