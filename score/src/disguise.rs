//! From the facts about a client that may only pose as a browser to reasons.

use control::{Fault, SurgeMode, Watch, hint};
use schemas::{ChallengeKind, Facts, Hit, IpFlag, Source};

use crate::{reasons::Reason, sheet::ScoreSheet};

const WEAK_TELLS: usize = 2;
const SIGN_INS_10M: u16 = 20;
/// The reasons that a policy can run in shadow.
const SHADOWABLE: [Reason; 9] = [
    Reason::HeadersContradict,
    Reason::HeadersUnusual,
    Reason::AgentImpossible,
    Reason::Swarm,
    Reason::Surge,
    Reason::TrapLink,
    Reason::Banned,
    Reason::LoginFlood,
    Reason::AutomationSuspected,
];

pub(crate) fn shadowed(watch: &Watch, faults: &mut Vec<Fault>) -> Vec<Reason> {
    let stems = || SHADOWABLE.iter().map(|reason| reason.stem());
    let is_named = |reason: &Reason, name: &str| name == reason.stem() || name == reason.code();
    for name in watch.shadow.iter().filter(|name| !SHADOWABLE.iter().any(|reason| is_named(reason, name))) {
        let cause = format!("`{name}` is no reason that can run in shadow{}", hint(name, stems()));
        faults.push(Fault::new(&["watch", "shadow"], cause));
    }
    SHADOWABLE.into_iter().filter(|reason| watch.shadow.iter().any(|name| is_named(reason, name))).collect()
}

/// It comes after the other signals, since a swarm adds only what stays below `block`.
pub(crate) fn gather(sheet: &mut ScoreSheet, hit: &Hit, facts: &Facts, surge: SurgeMode) {
    if facts.is_verified_bot() {
        return;
    }
    let (agent, visit) = (&facts.agent, &facts.visit);
    let claims_browser = agent.bot_kind.is_none() && (visit.opens_page || facts.service.is_none());
    let contradicts = visit.header_tells.iter().any(|tell| tell.is_contradiction());
    let disguises = [
        (contradicts, Reason::HeadersContradict),
        (!contradicts && visit.header_tells.len() >= WEAK_TELLS, Reason::HeadersUnusual),
        (agent.is_impossible, Reason::AgentImpossible),
    ];
    // All tell of one thing. A person can cause it with an extension, and then still renders pages.
    let most = if visit.has_rendered && hit.source != Source::Check { sheet.room_below_block() } else { i32::MAX };
    let holding = disguises.into_iter().filter_map(|(holds, reason)| (holds && claims_browser).then_some(reason));
    sheet.add_strongest_up_to(holding, most);

    let is_shared = facts.ip.has(IpFlag::Cdn) || facts.ip.has(IpFlag::Relay);
    for (holds, reason) in [
        (visit.is_trapped, Reason::TrapLink),
        (visit.banned_until.is_some(), Reason::Banned),
        (is_shared && visit.sign_ins_10m > SIGN_INS_10M, Reason::LoginFlood),
    ] {
        if holds {
            sheet.add(reason);
        }
    }
    if let Some(swarm) = &visit.swarm {
        sheet.record(Reason::Swarm.named(&swarm.id).into(), sheet.weight(Reason::Swarm).min(sheet.room_below_block()));
    }

    let challenge = match surge {
        SurgeMode::Auto => visit.surge,
        SurgeMode::On => visit.surge.or(Some(ChallengeKind::Light)),
        SurgeMode::Off => None,
    };
    // An app or a page's script could not meet a challenge in place of its post.
    let is_unknown_browser = hit.source == Source::Decide
        && visit.opens_page
        && hit.method.as_deref() != Some("POST")
        && claims_browser
        && (agent.browser.is_some() || hit.user_agent.as_deref() == Some(""))
        && !visit.has_rendered
        && hit.pass.is_none();
    if let Some(challenge) = challenge.filter(|_| is_unknown_browser) {
        sheet.add_named(Reason::Surge, challenge.as_str());
    }
}
