//! Erasures: whose hits must not be stored again. They are kept for good, and know a sender by a keyed hash alone.

use std::collections::HashMap;

use schemas::{Facts, Hit};

use crate::ProjectFeedback;

#[derive(Debug, Clone, PartialEq)]
pub struct Erasure {
    pub id: String,
    pub project_id: String,
    /// One of [`Senders`], or `None` for all of the project.
    pub sender: Option<String>,
    /// It covers the hits that were received up to this time.
    pub at: i64,
}

/// The keyed hashes by which an erasure finds a hit.
#[derive(Debug, Clone, Default)]
pub struct Senders {
    pub ip: Option<String>,
    /// A hit that resolves a session has no e-mail address, and has its account's hash here.
    pub email: Option<String>,
}

impl ProjectFeedback<'_> {
    pub fn senders_of(self, hit: &Hit, facts: &Facts) -> Senders {
        let email = || {
            let submission = hit.submission.as_ref()?;
            let withheld = submission.withheld.as_ref().and_then(|withheld| withheld.email_hash.clone());
            let address = facts.form.as_ref().and_then(|form| form.email.as_ref()?.address.as_deref());
            withheld.or_else(|| self.mailbox_hash(address.or(submission.email.as_deref())?))
        };
        let account = || Some(self.account_hash(hit.session.as_ref()?.account.as_ref()?));
        Senders { ip: hit.ip.map(|ip| self.ip_hash(ip)), email: email().or_else(account) }
    }

    /// Of an `account_id`.
    pub fn account_hash(self, account: &str) -> String {
        format!("{:016x}", self.hash("account", account))
    }

    /// Of an e-mail address, even a mistyped one. `None` for text with no `@`.
    pub fn mailbox_hash(self, text: &str) -> Option<String> {
        text.contains('@').then(|| self.email_hash(&text.trim().to_lowercase()))
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Erasures {
    /// Oldest first.
    pub all: Vec<Erasure>,
    /// The places in `all` of those that ClickHouse may not have seen yet.
    pub unfinished: Vec<usize>,
    /// By project and sender, the time of the latest.
    pub times: HashMap<String, HashMap<Option<String>, i64>>,
}
