//! From a verdict to what a proxy is told to do.

use control::{Mode, OnReview, PolicyDocument, SurgeMode};
use schemas::{ChallengeKind, Decision, Facts, Hit, Verdict, bot_kind};
use score::reasons::Reason;

/// A browser that has asked more often in a minute, and has no pass, keeps no cookie, and would reload for ever.
const MAX_LIGHT_HITS: u16 = 3;

/// From the mildest to the strictest.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum GateAction {
    #[default]
    Pass,
    LightChallenge,
    WorkChallenge,
    Block,
}

impl GateAction {
    /// As `served_decision` has it.
    pub fn served(self) -> Decision {
        match self {
            Self::Pass => Decision::Allow,
            Self::LightChallenge | Self::WorkChallenge => Decision::Review,
            Self::Block => Decision::Block,
        }
    }
}

/// One request at the gate.
pub struct Arrival<'a> {
    pub hit: &'a Hit,
    pub facts: &'a Facts,
    /// Reverse DNS may yet prove its bot.
    pub awaits_dns: bool,
}

impl Arrival<'_> {
    pub fn action(&self, policy: &PolicyDocument, verdict: &Verdict) -> GateAction {
        let service = self.facts.service.as_deref();
        let is_exempt = service.is_some_and(|service| service.is_always_served && policy.lets_through(&service.id));
        let wanted = match verdict.decision {
            _ if policy.mode == Mode::Monitor || is_exempt => GateAction::Pass,
            Decision::Block => GateAction::Block,
            Decision::Allow if verdict.decided_by.is_some() => GateAction::Pass,
            _ if self.may_be_search_crawler() => GateAction::Pass,
            _ => self.for_review(policy, verdict).max(self.for_swarm(policy, verdict)).max(for_surge(policy, verdict)),
        };
        let would_lose_or_loop =
            self.hit.method.as_deref() == Some("POST") || self.facts.rates.hits_1m > MAX_LIGHT_HITS;
        match (wanted, self.hit.pass) {
            (GateAction::LightChallenge, Some(_)) | (GateAction::WorkChallenge, Some(ChallengeKind::Work)) => {
                GateAction::Pass
            }
            (GateAction::LightChallenge, None) if would_lose_or_loop => GateAction::WorkChallenge,
            _ => wanted,
        }
    }

    /// People may share all that makes a swarm. So membership alone never blocks, and outside hosting networks it
    /// costs nothing but the light challenge.
    fn for_review(&self, policy: &PolicyDocument, verdict: &Verdict) -> GateAction {
        let share = verdict.shares.iter().find(|share| share.signal.starts_with(Reason::Swarm.prefix()));
        let is_only_cause = verdict.decided_by.is_none()
            && share.is_some_and(|share| verdict.score - share.share < policy.thresholds.review - 1e-9);
        let swarm = self.facts.visit.swarm.as_ref().filter(|_| is_only_cause);
        match (verdict.decision, policy.on_review, swarm) {
            (Decision::Allow, ..) | (_, OnReview::Pass, _) => GateAction::Pass,
            (_, OnReview::Block, None) => GateAction::Block,
            (.., Some(swarm)) if !swarm.is_hosted => GateAction::LightChallenge,
            _ => GateAction::WorkChallenge,
        }
    }

    fn for_swarm(&self, policy: &PolicyDocument, verdict: &Verdict) -> GateAction {
        let is_named =
            self.facts.visit.swarm.as_ref().is_some_and(|it| policy.watch.challenged_swarms.contains(&it.id));
        if is_named && name_in(verdict, Reason::Swarm).is_some() { GateAction::WorkChallenge } else { GateAction::Pass }
    }

    /// One that is verified, or that may be as soon as DNS has answered.
    fn may_be_search_crawler(&self) -> bool {
        let crawler = self.facts.bot.as_ref().filter(|bot| bot.category == bot_kind::SEARCH_CRAWLER);
        crawler.is_some_and(|bot| bot.evidence.verified().unwrap_or(self.awaits_dns))
    }
}

fn for_surge(policy: &PolicyDocument, verdict: &Verdict) -> GateAction {
    let challenges = policy.on_review == OnReview::Challenge || policy.watch.surge == SurgeMode::On;
    match name_in(verdict, Reason::Surge).filter(|_| challenges).and_then(ChallengeKind::parse) {
        None => GateAction::Pass,
        Some(ChallengeKind::Light) => GateAction::LightChallenge,
        Some(ChallengeKind::Work) => GateAction::WorkChallenge,
    }
}

/// It is not there while the reason runs in shadow.
fn name_in(verdict: &Verdict, reason: Reason) -> Option<&str> {
    verdict.reasons.iter().find_map(|code| code.strip_prefix(reason.prefix()))
}
