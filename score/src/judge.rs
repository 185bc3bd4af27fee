//! The pure function from facts and a policy to a verdict.

use schemas::{Facts, Hit, Verdict};

use crate::{Policy, session, sheet::Ruling, signals};

pub fn judge(hit: &Hit, facts: &Facts, policy: &Policy) -> Verdict {
    let mut sheet = policy.sheet();
    signals::gather(&mut sheet, hit, facts);
    session::gather(&mut sheet, facts, policy);
    let by_rule = policy.rules.apply(&mut sheet, hit, facts);
    let by_bot = facts.bot.as_ref().and_then(|bot| policy.bots.apply(&mut sheet, bot));
    let by_list = policy.lists.apply(&mut sheet, hit, facts);
    let (score, reasons, shares) = sheet.finish();
    // The order of precedence.
    let (decision, decided_by) = match by_list.or(by_rule).or(by_bot) {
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
