//! Changes to what has been spent.

use schemas::{Change, Spent};

use crate::{Control, ControlError};

impl Control {
    /// Totals may be recorded twice, or out of order: the highest counts.
    pub async fn record_usage(&self, totals: Vec<Spent>) -> Result<(), ControlError> {
        self.append("meter", totals.into_iter().map(|spent| Change::UsageRecorded { spent }).collect()).await.map(drop)
    }
}
