//! What an import held.

use clickhouse::Row;
use schemas::BotEvidence;
use serde::{Deserialize, Serialize};

use super::Behaviour;
use crate::{Store, StoreError};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ImportSummary {
    pub total: u64,
    pub addresses: u64,
    /// The first and last `occurred_at`, or 0 with no hits.
    pub first_ms: i64,
    pub last_ms: i64,
    pub decisions: DecisionCounts,
    /// Hits that are not classed as a bot's.
    pub people: u64,
    /// Those of them that showed a browser's behaviour, and those that are suspected bots.
    #[serde(default)]
    pub browsers: u64,
    #[serde(default)]
    pub suspected: u64,
    /// The 15 with the most hits.
    pub bots: Vec<BotCount>,
    /// The 10 with the most hits.
    pub impostors: Vec<Impostor>,
    pub impostor_hits: u64,
    /// The most frequent first.
    pub reasons: Vec<ReasonCount>,
    pub cdn_edge_hits: u64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct DecisionCounts {
    pub allow: u64,
    pub review: u64,
    pub block: u64,
}

/// `verified`, `spoofed` and `unverified` add up to `hits`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct BotCount {
    /// The kind, for a bot with no name.
    pub name: String,
    pub kind: String,
    pub hits: u64,
    pub verified: u64,
    pub spoofed: u64,
    pub unverified: u64,
    /// It is in the registry.
    pub named: bool,
    /// For a named bot, the most frequent evidence among its unverified hits, or among all when there are none.
    pub evidence: Option<BotEvidence>,
}

/// An address that claimed to be a bot which it is not.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Row)]
pub struct Impostor {
    pub ip: String,
    pub bot_name: String,
    pub hits: u64,
    pub as_org: Option<String>,
    pub country: Option<String>,
    pub first_line: i64,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, Row)]
pub struct ReasonCount {
    pub reason: String,
    pub hits: u64,
}

#[derive(Deserialize, Row)]
struct Totals {
    total: u64,
    addresses: u64,
    first_ms: i64,
    last_ms: i64,
    allow: u64,
    review: u64,
    block: u64,
    people: u64,
    impostor_hits: u64,
    cdn_edge_hits: u64,
    browsers: u64,
    suspected: u64,
}

#[derive(Deserialize, Row)]
struct BotRow {
    name: String,
    kind: String,
    evidence: String,
    named: bool,
    hits: u64,
    verified: u64,
    spoofed: u64,
}

const IMPORTED: &str = "WITH imported AS (SELECT * FROM observations WHERE project_id = ? AND import_id IN ?)";

const TOTALS: &str = "
    SELECT count() AS total, uniqExact(ip) AS addresses,
        toUnixTimestamp64Milli(min(occurred_at)) AS first_ms, toUnixTimestamp64Milli(max(occurred_at)) AS last_ms,
        countIf(decision = 'allow') AS allow, countIf(decision = 'review') AS review,
        countIf(decision = 'block') AS block, countIf(bot_kind IS NULL AND NOT has(reasons, 'ua_missing')) AS people,
        countIf(bot_verified = false) AS impostor_hits, countIf(has(ip_flags, 'cdn')) AS cdn_edge_hits,
        countIf(BEHAVIOUR = 'browser') AS browsers, countIf(BEHAVIOUR = 'suspected') AS suspected
    FROM imported";

const BOTS: &str = "
    SELECT name, argMax(bot_kind, n) AS kind, argMax(bot_evidence, (bot_verified IS NULL, n, bot_evidence)) AS evidence,
        toBool(evidence != '') AS named, sum(n) AS hits,
        sumIf(n, ifNull(bot_verified, false)) AS verified, sumIf(n, NOT ifNull(bot_verified, true)) AS spoofed
    FROM (
        SELECT coalesce(i.bot_name, i.bot_kind, '') AS name, ifNull(i.bot_kind, '') AS bot_kind,
            ifNull(i.bot_evidence, '') AS bot_evidence, bot_verified, count() AS n
        FROM imported AS i WHERE i.bot_kind IS NOT NULL GROUP BY i.bot_name, i.bot_kind, i.bot_evidence, bot_verified
    )
    GROUP BY name ORDER BY hits DESC, name LIMIT 15";

const IMPOSTORS: &str = "
    SELECT ifNull(i.ip, '') AS ip, ifNull(i.bot_name, '') AS bot_name, count() AS hits,
        any(i.as_org) AS as_org, any(i.country) AS country, ifNull(min(line), 0) AS first_line
    FROM imported AS i WHERE bot_verified = false
    GROUP BY i.ip, i.bot_name ORDER BY hits DESC, first_line, ip LIMIT 10";

const REASONS: &str =
    "SELECT arrayJoin(reasons) AS reason, count() AS hits FROM imported GROUP BY reason ORDER BY hits DESC, reason";

impl Store {
    /// Sums up all that is stored of these logs, whichever run brought it in.
    pub async fn import_summary(&self, project: &str, import_ids: &[String]) -> Result<ImportSummary, StoreError> {
        let over_import = |select: &str| self.sql(&format!("{IMPORTED} {select}")).bind(project).bind(import_ids);
        let (totals, bots, impostors, reasons) = tokio::try_join!(
            self.row::<Totals>(over_import(&TOTALS.replace("BEHAVIOUR", &Behaviour::sql()))),
            self.rows::<BotRow>(over_import(BOTS)),
            self.rows(over_import(IMPOSTORS)),
            self.rows(over_import(REASONS)),
        )?;
        Ok(ImportSummary {
            total: totals.total,
            addresses: totals.addresses,
            first_ms: totals.first_ms,
            last_ms: totals.last_ms,
            decisions: DecisionCounts { allow: totals.allow, review: totals.review, block: totals.block },
            people: totals.people,
            browsers: totals.browsers,
            suspected: totals.suspected,
            bots: bots.into_iter().map(BotCount::from).collect(),
            impostors,
            impostor_hits: totals.impostor_hits,
            reasons,
            cdn_edge_hits: totals.cdn_edge_hits,
        })
    }
}

impl From<BotRow> for BotCount {
    fn from(BotRow { name, kind, evidence, named, hits, verified, spoofed }: BotRow) -> Self {
        let (unverified, evidence) = (hits - verified - spoofed, BotEvidence::parse(&evidence));
        Self { name, kind, hits, verified, spoofed, unverified, named, evidence }
    }
}
