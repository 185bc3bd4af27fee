//! Exact counts of the same hits in several ways, from one pass over them.

use clickhouse::Row;
use schemas::Decision;
use serde::Deserialize;

use super::{Behaviour, DecisionCounts, Filter, Verification};
use crate::{Store, StoreError};

/// How many values of each facet are kept: those with the most hits.
pub const FACET_VALUES: usize = 100;

/// Columns with very many values, each of which is a key by itself. So all but their largest groups can be dropped
/// before keys are worked out. The other columns' groups add up to keys, and are all kept.
const FREE_TEXT: [&str; 2] = ["path", "user_agent"];
/// Leaves room for blank values, which are no keys.
const FREE_TEXT_GROUPS: usize = 2 * FACET_VALUES;

/// What the filter `bot` takes to find a bot's hits, and what to call the bot.
pub(super) const BOT_KEY: &str = "ifNull(bot_id, lower(coalesce(bot_name, bot_kind, '')))";
pub(super) const BOT_LABEL: &str = "coalesce(bot_name, bot_kind, '')";
const CAUSES: &str =
    "arrayFilter(code -> NOT startsWith(code, 'bot:') OR startsWith(code, 'bot:spoofed:'), arrayDistinct(reasons))";

/// A way to count hits. Each value's key is what the filter of the same subject takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Facet {
    /// Periods of this many milliseconds, each under the time of its start.
    Time(i64),
    Verification,
    Behaviour,
    Bot,
    /// Without those that only name a bot.
    Reason,
    /// The same, among [`Verification::People`] alone.
    ReasonOfPeople,
    Path,
    Country,
    Network,
    Agent,
}

impl Facet {
    /// Facets either have the same columns, and are then grouped once, or have none in common.
    fn columns(self) -> &'static str {
        match self {
            Self::Time(_) => "period",
            Self::Verification | Self::Behaviour | Self::Bot | Self::Reason | Self::ReasonOfPeople => {
                "bot_verified, bot_kind, bot_name, bot_id, reasons, has_rendered, held_pass"
            }
            Self::Path => "path",
            Self::Country => "country",
            Self::Network => "asn, as_org",
            Self::Agent => "user_agent",
        }
    }

    /// An array of the keys that a group counts towards, and their label.
    fn keys_and_label(self) -> (String, &'static str) {
        match self {
            Self::Time(step_ms) => (format!("[toString(period * {step_ms})]"), "''"),
            Self::Verification => {
                let cases = Verification::ALL.iter().map(|class| format!("{}, '{}', ", class.sql(), class.as_str()));
                (format!("[multiIf({}'')]", cases.collect::<String>()), "''")
            }
            Self::Behaviour => (format!("[{}]", Behaviour::sql()), "''"),
            Self::Bot => (format!("[{BOT_KEY}]"), BOT_LABEL),
            Self::Reason => (CAUSES.to_owned(), "''"),
            Self::ReasonOfPeople => (format!("if({}, {CAUSES}, [])", Verification::People.sql()), "''"),
            Self::Path => ("[path]".to_owned(), "''"),
            Self::Country => ("[ifNull(country, '')]".to_owned(), "''"),
            Self::Network => ("[ifNull(toString(asn), '')]".to_owned(), "ifNull(as_org, '')"),
            Self::Agent => ("[user_agent]".to_owned(), "''"),
        }
    }
}

/// The hits that have one value of a facet.
#[derive(Debug, Clone, PartialEq)]
pub struct FacetCount {
    pub facet: Facet,
    pub key: String,
    /// A bot's name or a network's organisation, else empty.
    pub label: String,
    pub decisions: DecisionCounts,
}

/// The most hits first. Hits that have no value for a facet are left out of it.
#[derive(Debug, Clone, PartialEq)]
pub struct Breakdown(Vec<FacetCount>);

impl Breakdown {
    pub fn of(&self, facet: Facet) -> impl Iterator<Item = &FacetCount> + Clone {
        self.0.iter().filter(move |tally| tally.facet == facet)
    }

    pub fn get(&self, facet: Facet, key: &str) -> DecisionCounts {
        self.of(facet).find(|tally| tally.key == key).map(|tally| tally.decisions).unwrap_or_default()
    }

    pub fn sum(&self, facet: Facet) -> DecisionCounts {
        self.of(facet).fold(DecisionCounts::default(), |sum, FacetCount { decisions, .. }| DecisionCounts {
            allow: sum.allow + decisions.allow,
            review: sum.review + decisions.review,
            block: sum.block + decisions.block,
        })
    }
}

impl DecisionCounts {
    pub fn total(&self) -> u64 {
        self.allow + self.review + self.block
    }

    pub fn each(&self) -> [(Decision, u64); 3] {
        [(Decision::Allow, self.allow), (Decision::Review, self.review), (Decision::Block, self.block)]
    }
}

#[derive(Deserialize, Row)]
struct TallyRow {
    place: u8,
    key: String,
    label: String,
    hits: u64,
    review: u64,
    block: u64,
}

impl Store {
    /// `facets` holds at most one [`Facet::Time`].
    pub async fn breakdown(&self, project: &str, filter: &Filter, facets: &[Facet]) -> Result<Breakdown, StoreError> {
        let condition = filter.condition(project);
        let step_ms = facets.iter().find_map(|facet| if let Facet::Time(ms) = facet { Some(*ms) } else { None });
        let mut sets: Vec<_> = facets.iter().map(|facet| facet.columns()).collect();
        sets.sort_unstable();
        sets.dedup();
        let in_sets = sets.iter().map(|set| format!("grouping({set}) = 0"));
        let entries = facets.iter().enumerate().map(|(place, facet)| {
            let (keys, label) = facet.keys_and_label();
            let set = sets.partition_point(|set| *set < facet.columns()) + 1;
            format!("arrayMap(one -> ({place}, one, {label}), if(in_sets[{set}], {keys}, []))")
        });
        let (free_text, others): (Vec<&str>, Vec<&str>) = sets.iter().partition(|set| FREE_TEXT.contains(set));
        // The view's own definition, since resolving all of its columns for each facet doubles the time to plan.
        let query = self.sql(&format!(
            "SELECT entry.1 AS place, entry.2 AS key, argMax(entry.3, n) AS label,
                 sum(n) AS hits, sum(reviewed) AS review, sum(blocked) AS block
             FROM (
                 WITH intDiv(toUnixTimestamp64Milli(occurred_at), {step_ms}) AS period
                 SELECT [{in_sets}] AS in_sets, {columns},
                     count() AS n, countIf(decision = 'review') AS reviewed, countIf(decision = 'block') AS blocked
                 FROM observation_versions FINAL WHERE {condition} GROUP BY GROUPING SETS (({sets}))
                 ORDER BY {order} LIMIT {FREE_TEXT_GROUPS} BY {uncut}
             )
             ARRAY JOIN arrayConcat({entries}) AS entry WHERE trimBoth(key) != ''
             GROUP BY place, key ORDER BY hits DESC, key LIMIT {FACET_VALUES} BY place",
            step_ms = step_ms.unwrap_or(1),
            in_sets = in_sets.collect::<Vec<_>>().join(", "),
            columns = sets.join(", "),
            entries = entries.collect::<Vec<_>>().join(", "),
            condition = condition.sql(),
            sets = sets.join("), ("),
            order = [&["n DESC"], &free_text[..]].concat().join(", "),
            uncut = [&["in_sets"], &others[..]].concat().join(", "),
        ));
        let rows: Vec<TallyRow> = self.rows(condition.bind(query)).await?;
        let tally = |TallyRow { place, key, label, hits, review, block }| {
            let decisions = DecisionCounts { allow: hits - review - block, review, block };
            Some(FacetCount { facet: *facets.get(usize::from(place))?, key, label, decisions })
        };
        Ok(Breakdown(rows.into_iter().filter_map(tally).collect()))
    }
}
