//! Each project's webhooks, and how they fare.

use schemas::WebhookTerms;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Webhook {
    pub id: String,
    pub project_id: String,
    #[serde(flatten)]
    pub terms: WebhookTerms,
    pub created_at: i64,
    /// Null until a first message has been tried.
    pub reported_at: Option<i64>,
    /// Why the latest reported attempt failed, if it did.
    pub failure: Option<String>,
    pub failing_since: Option<i64>,
    /// Messages that will never be delivered.
    pub given_up: i64,
    /// The endpoint answered 410, so it is sent no more.
    pub gone: bool,
}

impl Webhook {
    pub fn new(id: String, project_id: String, terms: WebhookTerms, created_at: i64) -> Self {
        let (reported_at, failure, failing_since) = (None, None, None);
        Self { id, project_id, terms, created_at, reported_at, failure, failing_since, given_up: 0, gone: false }
    }

    /// `new`, `working`, `failing` or `stopped`.
    pub fn state(&self) -> &'static str {
        match self {
            Self { gone: true, .. } => "stopped",
            Self { failure: Some(_), .. } => "failing",
            Self { reported_at: None, .. } => "new",
            _ => "working",
        }
    }
}
