//! Allowances that outlast a process and are shared among all of them.
//!
//! A process counts in memory, and writes its running total to `control` in steps, since that topic never expires.

use std::{
    collections::HashMap,
    ops::Range,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use control::{Control, ControlError};
use schemas::{Spent, ids};
use tokio::sync::Notify;

use crate::RateLimit;

const RETRY_PAUSE: Duration = Duration::from_secs(1);
/// The least step of an account with no limit. Its steps grow with its total, so their number stays small.
const LEAST_OPEN_STEP: i64 = 100;

pub(super) struct Budget<'a> {
    pub account: &'a str,
    pub period: Range<i64>,
    pub limit: Option<i64>,
    /// In how many steps the whole limit is written down.
    pub steps: i64,
}

#[derive(Default)]
struct Own {
    period_start: i64,
    total: i64,
    recorded: i64,
    /// The total as of the last step.
    due: i64,
}

pub(super) struct Ledger {
    control: Arc<Control>,
    /// New at each start, so that an earlier run's totals count as another process's.
    id: String,
    /// One for each key or project in use.
    accounts: Mutex<HashMap<String, Own>>,
    step_taken: Notify,
}

impl Ledger {
    pub fn new(control: Arc<Control>) -> Self {
        Self { control, id: ids::random("mtr_", 12), accounts: Mutex::default(), step_taken: Notify::new() }
    }

    pub fn spent(&self, account: &str, period_start: i64) -> i64 {
        let own = lock(&self.accounts).get(account).filter(|own| own.period_start == period_start).map(|own| own.total);
        own.unwrap_or(0) + self.control.state().spent_elsewhere(account, period_start, &self.id)
    }

    /// Spends all of `amount` or nothing. Either way, says what is left of a limit.
    pub fn spend(&self, budget: &Budget, amount: i64, now: i64) -> Result<Option<RateLimit>, RateLimit> {
        let Budget { account, period, limit, steps } = budget;
        let mut accounts = lock(&self.accounts);
        let own = accounts.entry((*account).to_owned()).or_default();
        if period.start > own.period_start {
            *own = Own { period_start: period.start, ..Own::default() };
        }
        let before = own.total + self.control.state().spent_elsewhere(account, own.period_start, &self.id);
        let left = |limit, spent| RateLimit::new(limit, spent, period.end, now);
        let refusal = limit.filter(|limit| amount > 0 && before + amount > *limit).map(|limit| left(limit, before));
        if refusal.is_none() {
            own.total += amount;
        }
        let step = limit.map_or(LEAST_OPEN_STEP.max(before / 10), |limit| limit / steps);
        let used_up = limit.is_some_and(|limit| before + amount >= limit);
        if own.total > own.due && (used_up || own.total - own.due >= step) {
            own.due = own.total;
            self.step_taken.notify_one();
        }
        refusal.map_or_else(|| Ok(limit.map(|limit| left(limit, before + amount))), Err)
    }

    /// Records each step as it is taken. Never returns.
    pub async fn record_steps(&self) {
        loop {
            self.step_taken.notified().await;
            while let Err(error) = self.record_due().await {
                tracing::debug!("cannot record the credits used: {error}");
                tokio::time::sleep(RETRY_PAUSE).await;
            }
        }
    }

    pub async fn record_due(&self) -> Result<(), ControlError> {
        self.record(|own| own.due).await
    }

    pub async fn record_all(&self) -> Result<(), ControlError> {
        self.record(|own| own.total).await
    }

    async fn record(&self, total: fn(&Own) -> i64) -> Result<(), ControlError> {
        let entry = |(account, own): (&String, &Own)| Spent {
            account: account.clone(),
            period_start: own.period_start,
            meter_id: self.id.clone(),
            total: total(own),
        };
        let totals: Vec<_> =
            lock(&self.accounts).iter().filter(|(_, own)| total(own) > own.recorded).map(entry).collect();
        if totals.is_empty() {
            return Ok(());
        }
        self.control.record_usage(totals.clone()).await?;
        let mut accounts = lock(&self.accounts);
        for spent in totals {
            if let Some(own) = accounts.get_mut(&spent.account).filter(|own| own.period_start == spent.period_start) {
                own.recorded = spent.total;
            }
        }
        Ok(())
    }
}

/// A count is as good after a panic elsewhere as before it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
