//! From a verdict to what a proxy is told to do.

use control::{Mode, OnReview, PolicyDocument};
use enrich::Gathered;
use ingest::{pass::Holder, token::Tokens};
use schemas::{Decision, Hit, bot_kind};

/// One request at the gate.
pub(crate) struct Arrival<'a> {
    pub hit: &'a Hit,
    pub gathered: &'a Gathered,
    pub tokens: Tokens<'a>,
    pub pass: Option<&'a str>,
}

impl Arrival<'_> {
    /// `Allow` lets the request pass, `Review` challenges it and `Block` refuses it.
    pub fn served(&self, policy: &PolicyDocument, decision: Decision) -> Decision {
        match (policy.mode, decision, policy.on_review) {
            (Mode::Monitor, ..) | (_, Decision::Allow, _) => Decision::Allow,
            (_, Decision::Block, _) => Decision::Block,
            _ if self.may_be_search_crawler() => Decision::Allow,
            (.., OnReview::Block) => Decision::Block,
            (.., OnReview::Challenge) if self.hit.path != "/robots.txt" && !self.has_pass() => Decision::Review,
            _ => Decision::Allow,
        }
    }

    /// One that is verified, or that may be as soon as DNS has answered.
    fn may_be_search_crawler(&self) -> bool {
        let crawler = self.gathered.facts.bot.as_ref().filter(|bot| bot.category == bot_kind::SEARCH_CRAWLER);
        crawler.is_some_and(|bot| bot.evidence.verified().unwrap_or(self.gathered.awaits_dns))
    }

    fn has_pass(&self) -> bool {
        let Hit { ip, user_agent, hostname, .. } = self.hit;
        let holder = Holder { ip: *ip, user_agent: user_agent.as_deref().unwrap_or_default(), hostname };
        self.pass.is_some_and(|pass| self.tokens.honours_pass(holder, pass))
    }
}
