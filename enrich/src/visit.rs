//! The facts about a visit that come from its client's earlier hits and from the findings in force.

use schemas::{ChallengeKind, Facts, Hit, Source};

use crate::{
    bot::version,
    browser::headers,
    findings::Findings,
    memory::{Crowd, History},
};

/// It reads the facts of the address and the agent, so it comes after them.
pub(crate) fn examine(hit: &Hit, history: &History, facts: &mut Facts) {
    let (agent, visit) = (&facts.agent, &mut facts.visit);
    (visit.opens_page, visit.has_rendered) = (history.counts.opens_page, history.visitor.has_rendered);
    (visit.is_trapped, visit.sign_ins_10m) = (history.request.is_trap, history.counts.sign_ins_10m.into());
    let named = agent.browser.as_deref().zip(agent.version);
    visit.browser_age_days = named.and_then(|(browser, major)| version::age_days(browser, major, hit.occurred_at));
    headers::examine(hit, history.request.page, facts);
}

pub(crate) fn stamp(hit: &Hit, history: &History, findings: &Findings, facts: &mut Facts) {
    if !matches!(hit.source, Source::Beacon | Source::Check) {
        facts.visit.swarm = findings.swarm_of(hit, facts);
    }
    facts.visit.banned_until = findings.banned_until(hit);
    if history.crowd != Crowd::default() {
        let threshold = Crowd::threshold(findings.baseline(&hit.project_id));
        let came_in_surge = history.visitor.newcomers_at_first_sight > threshold;
        // A step up may also follow a challenge that the owner has forced on, when nobody came in a surge.
        facts.visit.surge = history.crowd.surge(threshold).filter(|kind| came_in_surge || *kind == ChallengeKind::Work);
    }
}
