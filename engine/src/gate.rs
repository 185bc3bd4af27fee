//! From a verdict to what a proxy is told to do.

use control::{Mode, OnReview, PolicyDocument};
use schemas::{Decision, Facts, bot_kind};

/// One request at the gate.
pub struct Arrival<'a> {
    pub facts: &'a Facts,
    /// Reverse DNS may yet prove its bot.
    pub awaits_dns: bool,
    /// Whether the visitor has solved the interstitial.
    pub has_pass: &'a dyn Fn() -> bool,
}

impl Arrival<'_> {
    /// `Allow` lets the request pass, `Review` challenges it and `Block` refuses it.
    pub fn served(&self, policy: &PolicyDocument, decision: Decision) -> Decision {
        let service = self.facts.service.as_deref();
        match (policy.mode, decision, policy.on_review) {
            (Mode::Monitor, ..) | (_, Decision::Allow, _) => Decision::Allow,
            _ if service.is_some_and(|service| service.is_always_served && policy.lets_through(&service.id)) => {
                Decision::Allow
            }
            (_, Decision::Block, _) => Decision::Block,
            _ if self.may_be_search_crawler() => Decision::Allow,
            (.., OnReview::Block) => Decision::Block,
            (.., OnReview::Challenge) if !(self.has_pass)() => Decision::Review,
            _ => Decision::Allow,
        }
    }

    /// One that is verified, or that may be as soon as DNS has answered.
    fn may_be_search_crawler(&self) -> bool {
        let crawler = self.facts.bot.as_ref().filter(|bot| bot.category == bot_kind::SEARCH_CRAWLER);
        crawler.is_some_and(|bot| bot.evidence.verified().unwrap_or(self.awaits_dns))
    }
}
