//! What a caller may still do: scopes, rate limits, monthly quotas, and the daily budget of the LLM.
//!
//! Nothing here waits. Rates are counted by each process alone; quotas and budgets are shared through `control`.

mod ledger;
#[cfg(test)]
mod tests;

use std::{net::IpAddr, sync::Arc};

use control::{Control, Key, Scope, kind_allows};
use schemas::{
    address,
    time::{DAY_MS, MINUTE_MS, month_of, now_ms},
};

use self::ledger::{Budget, Ledger};
use crate::{KeyRefusal, RateLimit, RateWindows, ServiceError};

const ADDRESS_CALLS_A_MINUTE: i64 = 30;
/// So many calls a minute beyond those are still judged and recorded.
const FLOOD_CALLS_A_MINUTE: i64 = 300;
const QUOTA_STEPS: i64 = 100;
const LLM_BUDGET_STEPS: i64 = 10;

/// What a request cost, and the limit that its key is nearest to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bill {
    pub credits: u32,
    pub ratelimit: Option<RateLimit>,
}

pub struct Meter {
    control: Arc<Control>,
    clock: Box<dyn Fn() -> i64 + Send + Sync>,
    ledger: Ledger,
    keys: RateWindows<String>,
    addresses: RateWindows<(String, IpAddr)>,
    floods: RateWindows<(String, IpAddr)>,
}

impl Meter {
    pub fn new(control: Arc<Control>) -> Self {
        Self::with_clock(control, now_ms)
    }

    fn with_clock(control: Arc<Control>, clock: impl Fn() -> i64 + Send + Sync + 'static) -> Self {
        let (keys, addresses) = (RateWindows::new(MINUTE_MS), RateWindows::new(MINUTE_MS));
        Self {
            ledger: Ledger::new(control.clone()),
            control,
            clock: Box::new(clock),
            keys,
            addresses,
            floods: RateWindows::new(MINUTE_MS),
        }
    }

    /// Checks the key's scope, rate limit and quota, and counts the request. Call it once the request is known to
    /// be valid, so that a refused one costs nothing. A free request passes even when the quota is used up.
    pub fn charge(&self, key: &Key, scope: Scope, credits: u32) -> Result<Bill, ServiceError> {
        permit(key, scope)?;
        let admit = |limit| self.keys.admit(key.id.clone(), limit, (self.clock)());
        let rate = key.terms.rate_limit.map(admit).transpose().map_err(ServiceError::RateLimited)?;
        let quota = if credits > 0 || key.terms.quota.is_some() { self.spend(key, credits)? } else { None };
        Ok(Bill { credits, ratelimit: rate.into_iter().chain(quota).min_by_key(|left| left.remaining) })
    }

    fn spend(&self, key: &Key, credits: u32) -> Result<Option<RateLimit>, ServiceError> {
        let now = (self.clock)();
        let quota = Budget { account: &key.id, period: month_of(now), limit: key.terms.quota, steps: QUOTA_STEPS };
        self.ledger.spend(&quota, credits.into(), now).map_err(ServiceError::QuotaExceeded)
    }

    /// In this calendar month, by UTC.
    pub fn credits_used(&self, key: &Key) -> i64 {
        self.ledger.spent(&key.id, month_of((self.clock)()).start)
    }

    /// For calls from browsers. Callers whose address is unknown are not limited, or one could shut out the rest.
    pub fn limit_address(&self, project_id: &str, ip: impl Into<Option<IpAddr>>) -> Result<(), ServiceError> {
        let Some(ip) = ip.into() else { return Ok(()) };
        let client = (project_id.to_owned(), address::client(ip));
        self.addresses
            .admit(client, ADDRESS_CALLS_A_MINUTE, (self.clock)())
            .map(drop)
            .map_err(ServiceError::AddressLimited)
    }

    /// For a call that [`Self::limit_address`] has refused.
    pub fn has_room_for_flood(&self, project_id: &str, ip: Option<IpAddr>) -> bool {
        let client = ip.map(|ip| (project_id.to_owned(), address::client(ip)));
        client.is_some_and(|client| self.floods.admit(client, FLOOD_CALLS_A_MINUTE, (self.clock)()).is_ok())
    }

    /// Takes one question from today's budget for public calls, if there is one left.
    pub fn spend_llm(&self, project_id: &str) -> bool {
        let limit = Some(self.control.state().policy(project_id).document.intake.llm_daily_budget.into());
        let now = (self.clock)();
        let midnight = now - now.rem_euclid(DAY_MS);
        let (account, period) = (&format!("llm:{project_id}"), midnight..midnight + DAY_MS);
        self.ledger.spend(&Budget { account, period, limit, steps: LLM_BUDGET_STEPS }, 1, now).is_ok()
    }

    /// Records what is spent while `work` runs, and the rest when it ends.
    pub async fn record_during(&self, work: impl Future<Output = ()>) {
        tokio::select! { () = work => {}, () = self.ledger.record_steps() => {} }
        if let Err(error) = self.ledger.record_all().await {
            tracing::warn!("the last credits used were not recorded: {error}");
        }
    }
}

/// Says why a key may not be used for `scope`. [`Meter::charge`] asks this too.
pub fn permit(key: &Key, scope: Scope) -> Result<(), KeyRefusal> {
    match key.allows(scope) {
        true => Ok(()),
        false if !kind_allows(key.kind, scope) => Err(KeyRefusal::NotSecret),
        false if key.exposed => Err(KeyRefusal::Exposed),
        false => Err(KeyRefusal::LacksScope(scope)),
    }
}
