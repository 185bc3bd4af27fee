//! What has been spent of each allowance, by all processes together.

use std::collections::HashMap;

/// An account's latest period.
#[derive(Debug, Clone, Default)]
pub(crate) struct Usage {
    pub period_start: i64,
    pub by_meter: HashMap<String, i64>,
}
