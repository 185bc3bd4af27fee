//! Observations, newest first, a page at a time.
//!
//! `ORDER BY … LIMIT` on the view reads every row in range, because `FINAL` cannot stop early going backwards. So
//! keys are found first, in the table of all versions, which can. Only those rows are then merged and filtered again.

use std::{fmt, str::FromStr};

use clickhouse::Row;
use serde::Deserialize;

use super::{
    Filter, StoredObservation,
    condition::{Condition, TIME},
    observation::NESTED,
    time_bound,
};
use crate::{Store, StoreError, store::MAX_QUERY_BYTES};

const NEWEST_FIRST: &str = "ORDER BY occurred_at DESC, id DESC";
/// How many keys the second round tries, when old versions took places in the first.
const MORE_KEYS: usize = 2_000;

/// An observation's place in the order. As text it is safe in a URL.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize, Row)]
pub struct Cursor {
    occurred_ms: i64,
    id: String,
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.occurred_ms, hex::encode(&self.id))
    }
}

impl FromStr for Cursor {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = |(ms, id): (&str, &str)| {
            Some(Self { occurred_ms: ms.parse().ok()?, id: String::from_utf8(hex::decode(id).ok()?).ok()? })
        };
        text.split_once('.').and_then(read).ok_or("it is not a cursor that an earlier page gave")
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Page {
    pub observations: Vec<StoredObservation>,
    /// `None` on the last page.
    pub next: Option<Cursor>,
}

impl Store {
    /// Up to `limit` observations that come after `cursor`, each in its newest version.
    pub async fn observations(
        &self,
        project_id: &str,
        filter: &Filter,
        cursor: Option<Cursor>,
        limit: usize,
    ) -> Result<Page, StoreError> {
        let mut observations = self.newest(&filter.condition(project_id), cursor, limit + 1).await?;
        let more = observations.len() > limit;
        observations.truncate(limit);
        let last = observations.last().filter(|_| more);
        let next = last.map(|last| Cursor { occurred_ms: last.occurred_at, id: last.id.clone() });
        Ok(Page { observations, next })
    }

    pub async fn observation(&self, project_id: &str, id: &str) -> Result<Option<StoredObservation>, StoreError> {
        Ok(self.newest(&Condition::project(project_id).and("id = ?", Some(id)), None, 1).await?.pop())
    }

    /// Whether more than `count` observations pass `filter`. It reads no further than it needs to tell.
    pub async fn has_more_than(&self, project_id: &str, filter: &Filter, count: u64) -> Result<bool, StoreError> {
        let condition = filter.condition(project_id);
        let sql = format!("SELECT true FROM observations WHERE {} LIMIT 1 OFFSET {count}", condition.sql());
        Ok(!self.rows::<bool>(condition.bind(self.sql(&sql))).await?.is_empty())
    }

    pub(super) async fn newest(
        &self,
        condition: &Condition,
        mut after: Option<Cursor>,
        wanted: usize,
    ) -> Result<Vec<StoredObservation>, StoreError> {
        let mut found = Vec::new();
        for round in 0.. {
            let missing = wanted - found.len();
            let (table, count) = match round {
                0 => ("observation_versions", missing),
                1 => ("observation_versions", MORE_KEYS),
                // After a replay, millions of old versions may match. One pass over the view gets past them all.
                _ => ("observations", missing),
            };
            let (mut keys, more) = self.keys(table, condition, after.as_ref(), count).await?;
            found.extend(self.still_matching(condition, &keys, missing).await?);
            if found.len() == wanted || !more {
                break;
            }
            after = keys.pop();
        }
        Ok(found)
    }

    /// Up to `count` distinct keys, and whether more may follow.
    async fn keys(
        &self,
        table: &str,
        condition: &Condition,
        after: Option<&Cursor>,
        count: usize,
    ) -> Result<(Vec<Cursor>, bool), StoreError> {
        // Leaves room for a second version of each. `LIMIT 1 BY` would read thirty times as many rows.
        let rows = 2 * count;
        let beyond = after.map(|_| format!("AND occurred_at <= {TIME} AND (occurred_at < {TIME} OR id < ?)"));
        let query = condition.bind(self.sql(&format!(
            "SELECT toUnixTimestamp64Milli(occurred_at) AS occurred_ms, id FROM {table}
             WHERE {} {} {NEWEST_FIRST} LIMIT {rows}",
            condition.sql(),
            beyond.unwrap_or_default(),
        )));
        let query = match after {
            Some(Cursor { occurred_ms, id }) => {
                query.bind(time_bound(*occurred_ms)).bind(time_bound(*occurred_ms)).bind(id)
            }
            None => query,
        };
        let mut keys: Vec<Cursor> = self.rows(query).await?;
        let cut_off = keys.len() == rows;
        keys.dedup();
        let more = cut_off || keys.len() > count;
        keys.truncate(count);
        Ok((keys, more))
    }

    /// Those of `keys` whose newest version meets `condition`.
    async fn still_matching(
        &self,
        condition: &Condition,
        keys: &[Cursor],
        limit: usize,
    ) -> Result<Vec<StoredObservation>, StoreError> {
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        // `PREWHERE` comes before the merge, so it may test only what all versions share.
        let query = self.sql(&format!(
            "{NESTED} SELECT ?fields FROM observation_versions FINAL
             PREWHERE occurred_at IN (SELECT fromUnixTimestamp64Milli(toInt64(arrayJoin(?)))) AND id IN ?
             WHERE {} {NEWEST_FIRST} LIMIT {limit}",
            condition.sql(),
        ));
        let (times, ids): (Vec<i64>, Vec<&str>) = keys.iter().map(|key| (key.occurred_ms, key.id.as_str())).unzip();
        // The times already pick the granules, and an index could hide a newer version that does not match.
        let query = query.with_setting("use_skip_indexes", "0").with_setting("max_query_size", MAX_QUERY_BYTES);
        self.rows(condition.bind(query.bind(times).bind(ids))).await
    }
}
