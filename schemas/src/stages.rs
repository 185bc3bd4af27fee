//! The records that the stages write.

use serde::{Deserialize, Serialize};

use crate::{Facts, Hit, Verdict};

/// A hit and its facts.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Enriched {
    pub hit: Hit,
    pub facts: Facts,
    /// The verdict that a waiting caller got, which the score stage passes on.
    pub inline_verdict: Option<Verdict>,
}

/// An observation: a hit, its facts and its verdict.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Scored {
    pub hit: Hit,
    pub facts: Facts,
    pub verdict: Verdict,
}
