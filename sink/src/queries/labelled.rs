//! What feedback needs to know of stored verdicts.

use clickhouse::Row;
use serde::Deserialize;

use super::condition::Condition;
use crate::{Store, StoreError, store::MAX_QUERY_BYTES};

#[derive(Debug, Deserialize, Row)]
pub struct StoredScore {
    pub id: String,
    pub score: f64,
}

#[derive(Debug, Clone, Copy)]
pub enum Sender<'a> {
    Ip(std::net::IpAddr),
    /// An address or a domain, in lower case and punycode.
    Email(&'a str),
}

impl Store {
    /// The current scores of those of `ids` that are stored.
    pub async fn scores(&self, project_id: &str, ids: &[&str]) -> Result<Vec<StoredScore>, StoreError> {
        // All versions share the id, so it may be tested before the merge.
        let query = self.sql("SELECT id, score FROM observation_versions FINAL PREWHERE id IN ? WHERE project_id = ?");
        self.rows(query.bind(ids).bind(project_id).with_setting("max_query_size", MAX_QUERY_BYTES)).await
    }

    /// The decision of the sender's newest observation.
    pub async fn last_decision(&self, project_id: &str, sender: Sender<'_>) -> Result<Option<String>, StoreError> {
        let (test, value) = match sender {
            Sender::Ip(ip) => ("ip = ?", ip.to_string()),
            Sender::Email(name) => ("email = ? OR email_domain = ?", name.to_owned()),
        };
        let condition = Condition::project(project_id).and(test, Some(value));
        Ok(self.newest(&condition, None, 1).await?.pop().map(|observation| observation.decision))
    }
}
