//! What the [`crate::Enricher`] is asked, and what it finds.

use futures_util::future::BoxFuture;
use schemas::{ChallengeOutcome, ContentFacts, Facts};
use tokio::time::Instant;

use crate::memory::History;

/// What to gather beyond the hit's own contents, and how long that may take.
pub struct Inquiry<'a> {
    /// From the caller's memory of earlier hits.
    pub history: History,
    pub wait: Wait,
    pub form: FormSource<'a>,
    /// Whether the findings in force apply. An old log's lines are first judged without, and then with hindsight.
    pub stamps: bool,
}

/// How long to wait for the network. The feeds' files, which are read just after a start, get the same time.
#[derive(Clone, Copy)]
pub enum Wait {
    /// Take only what is cached, and have the rest asked in the background for later hits. The instant bounds the wait
    /// for the files.
    CacheOnly(Instant),
    Until(Instant),
    /// Each look-up has only its own time-out.
    Fully,
}

/// Where the facts about a submission come from.
pub enum FormSource<'a> {
    /// Nobody asked about it, so it gets none.
    Unexamined,
    /// It has just come in, so outside services are asked.
    Live(LiveForm<'a>),
    /// These facts were gathered when a caller waited for it. Those of that moment's traffic and of outside services
    /// cannot be gathered again, and are kept.
    Recorded(&'a Facts),
}

/// What comes with a live submission and is never stored.
pub struct LiveForm<'a> {
    pub turnstile_token: Option<String>,
    /// Settles the proof of work that came with it. `None` from it means that the log did not answer.
    pub challenge: Option<BoxFuture<'a, Option<ChallengeOutcome>>>,
    /// Whether to ask the language model, given what the built-in layers have found.
    pub asks_llm: &'a (dyn Fn(&ContentFacts) -> bool + Sync),
}

pub struct Gathered {
    pub facts: Facts,
    /// Reverse DNS may yet prove the bot, and under [`Wait::CacheOnly`] it has not answered.
    pub awaits_dns: bool,
}

impl Wait {
    pub(crate) fn deadline(self) -> Option<Instant> {
        match self {
            Self::CacheOnly(deadline) | Self::Until(deadline) => Some(deadline),
            Self::Fully => None,
        }
    }

    /// `None` if the time is up first.
    pub(crate) async fn on<T>(self, work: impl Future<Output = T>) -> Option<T> {
        match self.deadline() {
            Some(deadline) => tokio::time::timeout_at(deadline, work).await.ok(),
            None => Some(work.await),
        }
    }
}
