//! Deletes rows: those of an erasure, and those past their project's retention.
//!
//! An erasure has only a sender's keyed hash, and a row may have neither the whole address nor the e-mail address. So
//! each row has a seal for both: its id, hashed with the sender's hash as the key. Two rows of one sender have
//! unrelated seals.

use std::{collections::BTreeMap, hash::Hasher, time::Duration};

use control::{Erasure, State};

use crate::{
    Store, StoreError,
    store::{MAX_QUERY_BYTES, within},
};

/// A deletion writes every part again that holds one of its rows.
const DELETE_TIMEOUT: Duration = Duration::from_secs(3_600);
const RECEIVED_MS: &str = "toUnixTimestamp64Milli(received_at)";

pub(crate) fn seal_key(sender: &str) -> u64 {
    u64::from_str_radix(sender, 16).unwrap_or_default()
}

#[expect(deprecated, reason = "it is the one hasher that stays SipHash-2-4, as ClickHouse's `sipHash64Keyed` is")]
pub(crate) fn seal(sender: &str, id: &str) -> u64 {
    let mut hasher = std::hash::SipHasher::new_with_keys(seal_key(sender), 0);
    hasher.write(id.as_bytes());
    hasher.finish()
}

/// The rows to delete.
pub struct Removal {
    /// Each `?` stands for one of `projects`.
    condition: String,
    projects: Vec<Vec<String>>,
}

impl Removal {
    pub fn of_sender(project_id: &str, sender: Option<&str>, until_ms: i64) -> Self {
        let sealed = sender.map(seal_key).map(|key| {
            let seal = format!("sipHash64Keyed((toUInt64({key}), toUInt64(0)), id)");
            format!(" AND (ip_seal = {seal} OR email_seal = {seal})")
        });
        let condition = format!("project_id IN ? AND {RECEIVED_MS} <= {until_ms}{}", sealed.unwrap_or_default());
        Self { condition, projects: vec![vec![project_id.to_owned()]] }
    }

    pub fn of_erasure(Erasure { project_id, sender, at, .. }: &Erasure) -> Self {
        Self::of_sender(project_id, sender.as_deref(), *at)
    }

    /// What has expired by `now_ms`. The rows of a project that `state` does not know have no retention, and stay.
    pub fn of_expired(state: &State, now_ms: i64) -> Self {
        let mut by_time: BTreeMap<i64, Vec<String>> = BTreeMap::new();
        for project in state.projects() {
            by_time.entry(state.privacy(&project.id).expired_before(now_ms)).or_default().push(project.id.clone());
        }
        let tests = by_time.keys().map(|before| format!(" OR (project_id IN ? AND {RECEIVED_MS} < {before})"));
        Self { condition: format!("false{}", tests.collect::<String>()), projects: by_time.into_values().collect() }
    }
}

impl Store {
    fn sql_on(&self, removal: &Removal, start: &str, end: &str) -> clickhouse::query::Query {
        let query = self.sql(&format!("{start} WHERE ({}){end}", removal.condition));
        removal
            .projects
            .iter()
            .fold(query, |query, ids| query.bind(ids))
            .with_setting("max_query_size", MAX_QUERY_BYTES)
    }

    /// How many observations it would delete.
    pub async fn count_removable(&self, removal: &Removal) -> Result<u64, StoreError> {
        self.row(self.sql_on(removal, "SELECT count() FROM observation_versions FINAL", "")).await
    }

    /// Those of `ids` that it would delete.
    pub async fn removable_among(&self, removal: &Removal, ids: &[&str]) -> Result<Vec<String>, StoreError> {
        self.rows(self.sql_on(removal, "SELECT DISTINCT id FROM observation_versions", " AND id IN ?").bind(ids)).await
    }

    /// Whether it would delete any row, even an outdated version.
    pub(crate) async fn has_removable(&self, removal: &Removal) -> Result<bool, StoreError> {
        let found: Vec<u8> = self.rows(self.sql_on(removal, "SELECT 1 FROM observation_versions", " LIMIT 1")).await?;
        Ok(!found.is_empty())
    }

    /// A mutation, since `DELETE FROM` would only hide the rows. Returns once every replica is done.
    pub async fn remove(&self, removal: &Removal) -> Result<(), StoreError> {
        if !self.has_removable(removal).await? {
            return Ok(());
        }
        let delete = self.sql_on(removal, "ALTER TABLE observation_versions DELETE", "");
        within(DELETE_TIMEOUT, delete.with_setting("mutations_sync", "2").execute()).await
    }
}
