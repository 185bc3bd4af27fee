//! What a project keeps of its visitors, and for how long.

use schemas::{Facts, Hit, address, time::DAY_MS};
use serde::{Deserialize, Serialize};

use super::Fault;

const MAX_RETENTION_DAYS: u32 = 36_500;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table of settings")]
pub struct Privacy {
    /// How long ClickHouse keeps an observation, from its `received_at`.
    pub retention_days: u32,
    /// Keep a form's fields and its sender's e-mail address.
    pub store_fields: bool,
    /// Give ClickHouse only an address's /24 or /48.
    pub truncate_addresses: bool,
}

impl Default for Privacy {
    fn default() -> Self {
        Self { retention_days: 90, store_fields: true, truncate_addresses: false }
    }
}

impl Privacy {
    pub fn check(self) -> Result<(), Fault> {
        let days = self.retention_days;
        if (1..=MAX_RETENTION_DAYS).contains(&days) {
            return Ok(());
        }
        let cause = format!("`retention_days` is {days}, and must be from 1 to {MAX_RETENTION_DAYS}");
        Err(Fault::new(&["privacy", "retention_days"], cause))
    }

    /// What was received before this time has expired.
    pub fn expired_before(self, now_ms: i64) -> i64 {
        now_ms - i64::from(self.retention_days) * DAY_MS
    }

    /// Takes a form's contents out of its hit, unless they are to be stored.
    pub fn withhold(self, hit: &mut Hit, facts: &mut Facts) {
        if self.store_fields {
            return;
        }
        if let Some(submission) = &mut hit.submission {
            (submission.fields, submission.email, submission.other_emails) = Default::default();
        }
        if let Some(form) = &mut facts.form {
            form.other_emails.clear();
            form.email.iter_mut().for_each(|email| email.address = None);
        }
    }

    pub fn truncate(self, hit: &mut Hit) {
        if self.truncate_addresses {
            hit.ip = hit.ip.map(|ip| address::network(ip).0);
        }
    }
}
