//! The judgement of a hit.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::symbols::symbols;

symbols! {
    /// Ordered from mild to strict.
    #[derive(Default)]
    Decision {
        #[default]
        Allow = "allow",
        Review = "review",
        Block = "block",
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    /// From 0.0, a clean human, to 1.0, in steps of 0.001.
    pub score: f64,
    pub decision: Decision,
    /// The reason that decided in place of the thresholds: a list, a rule or a bot's rule.
    pub decided_by: Option<String>,
    pub reasons: Vec<Cow<'static, str>>,
    /// They add up to the score.
    pub shares: Vec<Share>,
    /// Set by a replay, not by live traffic.
    pub replayed: bool,
    pub policy_version: i64,
    /// The control offset of the policy or replay behind the verdict. Of two verdicts, the higher revision wins.
    pub revision: i64,
}

/// What one signal added to a score, or took from it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Share {
    pub signal: Cow<'static, str>,
    pub share: f64,
}
