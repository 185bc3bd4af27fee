//! Groups the clients that pose as browsers by what they share, and tells how many of each group rendered a page.

use clickhouse::{Row, query::Query};
use schemas::Source;
use serde::Deserialize;

use super::{
    condition::{Condition, TIME},
    time_bound,
};
use crate::{Store, StoreError, store::MAX_QUERY_BYTES};

/// Past this, a grouping spills to the disk.
const GROUPING_BYTES: &str = "200000000";
/// The key of the cohort that every client is in.
pub const EVERYONE: &str = "all";

/// For an IPv6 address, its /64.
pub(super) const CLIENT: &str = "if(position(assumeNotNull(ip), ':') = 0, assumeNotNull(ip),
    toString(IPv6CIDRToRange(toIPv6OrDefault(assumeNotNull(ip)), 64).1))";
/// Addresses that stand for many people are left out.
pub(super) const OWN_ADDRESS: &str =
    "trusted AND ip IS NOT NULL AND NOT hasAny(ip_flags, ['cdn', 'relay', 'private', 'tor'])";

/// Which hits to look at.
#[derive(Clone, Copy)]
pub enum Traffic<'a> {
    /// Those of these logs.
    Imports(&'a [String]),
    /// Those of one source since a time. The beacon's hits of that time count as rendering.
    Recent(Source, i64),
}

#[derive(Debug, Clone, Deserialize, Row)]
pub struct CohortCount {
    pub key: String,
    pub addresses: u64,
    /// Those that loaded a style or a script, or ran the beacon.
    pub rendered: u64,
    /// Those that neither did so nor solved a proof of work.
    pub idle: u64,
    /// The idle ones in hosting networks, and those that are there or have a browser of over two years ago.
    pub idle_hosted: u64,
    pub idle_odd: u64,
    /// When those that rendered were first and last seen.
    pub first_render_ms: i64,
    pub last_render_ms: i64,
}

/// A client that opened pages and rendered none.
#[derive(Debug, Deserialize, Row)]
pub struct IdleClient {
    pub client: String,
    /// Its places among the keys that were asked about, counted from 1.
    pub places: Vec<u16>,
    pub is_hosted: bool,
    pub pages: u64,
    pub first_ms: i64,
    pub last_ms: i64,
    pub network_name: String,
    /// One of its pages.
    pub page: String,
}

impl Store {
    /// The cohorts of at least `least` idle clients, of which at most a fifth are not idle, the largest first.
    /// [`EVERYONE`] is among them whatever its counts.
    pub async fn cohorts(
        &self,
        project: &str,
        traffic: Traffic<'_>,
        least: u64,
        most: usize,
    ) -> Result<Vec<CohortCount>, StoreError> {
        let select = format!(
            "SELECT key, count() AS addresses, countIf(renders) AS rendered, countIf(is_idle) AS idle,
                 countIf(is_idle AND is_hosted) AS idle_hosted, countIf(is_idle AND (is_hosted OR is_old)) AS idle_odd,
                 minIf(first_ms, renders) AS first_render_ms, maxIf(last_ms, renders) AS last_render_ms
             FROM clients ARRAY JOIN arrayPushBack(keys, '{EVERYONE}') AS key GROUP BY key
             HAVING key = '{EVERYONE}' OR idle >= {least} AND idle * 5 >= addresses * 4
             ORDER BY key = '{EVERYONE}' DESC, idle DESC, key LIMIT {most}"
        );
        self.rows(self.over_clients(project, traffic, &select)).await
    }

    /// Those in any of the cohorts `keys`, the latest first.
    pub async fn idle_clients(
        &self,
        project: &str,
        traffic: Traffic<'_>,
        keys: &[&str],
        most: usize,
    ) -> Result<Vec<IdleClient>, StoreError> {
        let places = Vec::from_iter(1..=keys.len());
        let select = format!(
            "SELECT client, arrayFilter(place -> place > 0, arrayMap(key -> toUInt16(transform(key, ?, ?, 0)), keys)) AS places,
                 toBool(is_hosted) AS is_hosted, pages, first_ms, last_ms, trimBoth(concat(network, ' ', holder)) AS network_name, page
             FROM clients WHERE is_idle AND notEmpty(places) ORDER BY last_ms DESC LIMIT {most}"
        );
        self.rows(self.over_clients(project, traffic, &select).bind(keys).bind(places)).await
    }

    /// `keys` are those that `enrich/src/findings.rs` makes for a live hit.
    fn over_clients(&self, project: &str, traffic: Traffic, select: &str) -> Query {
        let condition = Condition::project(project);
        let (source, condition) = match traffic {
            Traffic::Imports(ids) => (Source::Import, condition.and("import_id IN ?", Some(ids))),
            Traffic::Recent(source, from_ms) => {
                let sources = condition.and("source IN ?", Some(vec![source.as_str(), Source::Beacon.as_str()]));
                (source, sources.and(&format!("occurred_at >= {TIME}"), Some(time_bound(from_ms))))
            }
        };
        let query = self.sql(&format!(
            "WITH clients AS (
                 SELECT {CLIENT} AS client, countIf(opens_page AND source = '{source}') AS pages,
                     max(has_rendered) AS renders, NOT renders AND NOT max(ifNull(held_pass, '') = 'work') AS is_idle,
                     max(has(ip_flags, 'datacenter') AND NOT has(ip_flags, 'vpn')) AS is_hosted,
                     max(ifNull(browser_age_days, 0) > 730) AS is_old,
                     toUnixTimestamp64Milli(min(occurred_at)) AS first_ms, toUnixTimestamp64Milli(max(occurred_at)) AS last_ms,
                     minIf(user_agent, opens_page AND length(user_agent) <= 400) AS agent,
                     minIf(leftUTF8(cutQueryStringAndFragment(path), 100), opens_page) AS page,
                     minIf(header_shape, opens_page) AS shape, min(asn) AS system, ifNull(min(as_org), '') AS holder,
                     position(client, ':') = 0 AS is_v4,
                     multiIf(system IS NOT NULL, concat('AS', toString(assumeNotNull(system))),
                         is_v4, concat(toString(IPv4CIDRToRange(toIPv4OrDefault(client), 16).1), '/16'), '') AS network,
                     if(is_v4, toString(IPv4CIDRToRange(toIPv4OrDefault(client), 24).1),
                         toString(IPv6CIDRToRange(toIPv6OrDefault(client), 48).1)) AS subnet,
                     arrayFilter(key -> key NOT IN ('agent:', 'hosted_agent:', 'network:', 'shape:'), [
                         concat('agent:', agent), concat('hosted_agent:', if(is_hosted, agent, '')),
                         concat('network:', network), concat('subnet:', subnet), concat('shape:', ifNull(toString(shape), ''))
                     ]) AS keys
                 FROM observation_versions FINAL
                 WHERE {condition} AND (opens_page OR has_rendered) AND {OWN_ADDRESS} AND bot_kind IS NULL
                     AND browser NOT IN ('Lynx', 'Links', 'w3m', 'Thunderbird') AND browser IS NOT NULL
                 GROUP BY client HAVING pages > 0 OR renders
             ) {select}",
            condition = condition.sql(),
        ));
        let query = condition.bind(query).with_setting("max_query_size", MAX_QUERY_BYTES);
        let query = query.with_setting("short_circuit_function_evaluation", "force_enable");
        query.with_setting("max_bytes_before_external_group_by", GROUPING_BYTES)
    }
}
