//! An observation as the API, the dashboard and exports show it.

use score::reasons::Reason;
use serde::Serialize;
use sink::StoredObservation;
use utoipa::ToSchema;

#[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
pub struct Observation {
    #[serde(flatten)]
    pub stored: StoredObservation,
    /// One for each of `reasons`, in that order.
    pub explanation: Vec<Explanation>,
}

#[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
pub struct Explanation {
    pub reason: String,
    /// What it added to the score, or took from it.
    pub share: f64,
    /// Null for a reason that only another version of FormShield knows.
    pub sentence: Option<&'static str>,
}

impl From<StoredObservation> for Observation {
    fn from(stored: StoredObservation) -> Self {
        let explain = |reason: &String| Explanation {
            reason: reason.clone(),
            share: stored.shares.iter().find(|(signal, _)| signal == reason).map_or(0.0, |(_, share)| *share),
            sentence: Reason::of(reason).map(Reason::sentence),
        };
        Self { explanation: stored.reasons.iter().map(explain).collect(), stored }
    }
}
