//! What a caller can ask of the engine, how long each answer may take, and what comes back.

use std::time::Duration;

use ingest::challenge::Payload;
use schemas::{Facts, Hit, Verdict};
use sink::Store;

use crate::{EngineError, GateAction, SessionSummary};

/// Takes one question to the language model from the caller's budget, if there is one left.
pub type LlmBudget<'a> = &'a (dyn Fn() -> bool + Sync);

/// What comes with a submission and is never stored.
pub struct Form<'a> {
    pub turnstile_token: Option<String>,
    /// A proof of work.
    pub solution: Option<Payload>,
    pub llm_budget: LlmBudget<'a>,
}

/// Why a hit is to be judged. That settles the time budget, what the caller is told, and how the hit is recorded.
pub enum Purpose<'a> {
    /// The caller acts on the decision about a submission. The hit is durable before the answer.
    Check(Form<'a>),
    /// The same for a submission that the caller has judged itself, so it is told no decision.
    Label(Form<'a>),
    /// Only to see the verdict. The hit is neither counted nor recorded.
    Preview(LlmBudget<'a>),
    /// A back end ties a session to an account, with the session's earlier hits in this store.
    Session(&'a Store),
    /// A proxy holds a request, so nothing waits for the network. `pass` is from the visitor's cookie.
    Gate { pass: Option<&'a str> },
}

impl Purpose<'_> {
    /// For gathering the facts. A check that asks the language model has that one's time-out, if it is longer.
    pub(crate) fn budget(&self) -> Duration {
        Duration::from_millis(match self {
            Self::Check(_) | Self::Label(_) | Self::Preview(_) => 1_500,
            Self::Session(_) => 1_000,
            // Only for the feeds and the recent hits, which are read in the first moments after a start.
            Self::Gate { .. } => 100,
        })
    }
}

pub struct Outcome {
    /// With its whole submission, whatever the project stores. Its `served` is what to tell the caller.
    pub hit: Hit,
    pub facts: Facts,
    pub verdict: Verdict,
    /// Set for [`Purpose::Session`].
    pub session: Option<SessionSummary>,
    /// Set for [`Purpose::Gate`].
    pub action: Option<GateAction>,
    /// Why the hit is not known to be durable. Only [`Purpose::Gate`] gives a verdict all the same.
    pub unrecorded: Option<EngineError>,
}
