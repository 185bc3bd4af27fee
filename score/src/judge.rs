//! The pure function from facts and a policy to a verdict.

use schemas::{Decision, Facts, Hit, Verdict};

use crate::{Policy, disguise, rules::RuleRulings, session, sheet::Ruling, signals};

pub fn judge(hit: &Hit, facts: &Facts, policy: &Policy) -> Verdict {
    let mut sheet = policy.sheet();
    signals::gather(&mut sheet, hit, facts, &policy.services);
    session::gather(&mut sheet, facts, policy);
    disguise::gather(&mut sheet, hit, facts, policy.surge);
    let RuleRulings { by_allow_or_block, by_review } = policy.rules.apply(&mut sheet, hit, facts);
    let by_bot = facts.bot.as_ref().and_then(|bot| policy.bots.apply(&mut sheet, bot));
    let by_list = policy.lists.apply(&mut sheet, hit, facts);
    let (score, reasons, shares) = sheet.finish();
    // The order of precedence. A `review` rule holds what would pass, and never weakens a block.
    let by_review = by_review.filter(|_| by_list.is_none());
    let ruling = by_list.or(by_allow_or_block).or(by_bot);
    let is_blocked = ruling.as_ref().map_or_else(|| policy.decide(score), |ruling| ruling.decision) == Decision::Block;
    let (decision, decided_by) = match by_review.filter(|_| !is_blocked).or(ruling) {
        Some(Ruling { decision, reason }) => (decision, Some(reason)),
        None => (policy.decide(score), None),
    };
    Verdict {
        score,
        decision,
        decided_by,
        reasons,
        shares,
        replayed: false,
        policy_version: policy.version,
        revision: policy.revision,
    }
}
