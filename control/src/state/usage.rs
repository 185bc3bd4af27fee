//! Looks up what has been spent.

use super::State;

impl State {
    /// What meters other than `except` have recorded for the period.
    pub fn spent_elsewhere(&self, account: &str, period_start: i64, except: &str) -> i64 {
        let usage = self.usage.get(account).filter(|usage| usage.period_start == period_start);
        usage.map_or(0, |usage| usage.by_meter.iter().filter(|(id, _)| *id != except).map(|(_, total)| total).sum())
    }
}
