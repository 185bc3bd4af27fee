//! A project's policy, checked and made ready to judge with.

use control::{Fault, PolicyDocument, PolicyVersion, SurgeMode, Thresholds};
use schemas::{Decision, Facts, Hit};

use crate::{
    bot_rules::BotRules,
    disguise,
    lists::{Lists, withheld_domain},
    reasons::Reason,
    rules::Rules,
    scale::{Points, check_scale, weights},
    services::Services,
    sheet::ScoreSheet,
};

pub struct Policy {
    pub version: i64,
    pub revision: i64,
    pub review: f64,
    pub block: f64,
    /// In the order of [`Reason::ALL`].
    weights: Vec<Points>,
    pub(crate) lists: Lists,
    pub(crate) rules: Rules,
    pub(crate) bots: BotRules,
    pub(crate) services: Services,
    pub(crate) surge: SurgeMode,
    shadowed: Vec<Reason>,
}

impl Default for Policy {
    fn default() -> Self {
        Self::build(&PolicyDocument::default(), 1, 0, &mut Vec::new())
    }
}

impl Policy {
    /// Refuses a document with any fault. Only the names of bots and groups are left for the caller to check.
    pub fn compile(document: &PolicyDocument, version: i64, revision: i64) -> Result<Self, Fault> {
        let mut faults = Vec::new();
        let policy = Self::build(document, version, revision, &mut faults);
        faults.into_iter().next().map_or(Ok(policy), Err)
    }

    /// For a version that was checked when it was set. A part that only another release understands is passed
    /// over, because hits must still be scored.
    pub fn stored(stored: &PolicyVersion, revision: i64) -> Self {
        let mut faults = Vec::new();
        let policy = Self::build(&stored.document, stored.version, revision, &mut faults);
        for fault in faults {
            tracing::error!("a part of policy {} has no effect: {fault}", stored.version);
        }
        policy
    }

    fn build(document: &PolicyDocument, version: i64, revision: i64, faults: &mut Vec<Fault>) -> Self {
        faults.extend(check_thresholds(document.thresholds).err());
        faults.extend(document.privacy.check().err());
        let (mut weights, shadowed) = (weights(&document.weights, faults), disguise::shadowed(&document.watch, faults));
        shadowed.iter().for_each(|reason| weights[*reason as usize] = 0);
        Self {
            version,
            revision,
            review: document.thresholds.review,
            block: document.thresholds.block,
            weights,
            shadowed,
            surge: document.watch.surge,
            lists: Lists::new(&document.allow, &document.block, faults),
            rules: Rules::new(&document.rules, faults),
            bots: BotRules::new(document),
            services: Services::new(document),
        }
    }

    /// The rules, by their place, that may take too long for one hit. They run within a budget, so a stored policy
    /// that has them still loads. A new one is to be refused.
    pub fn costly_rules(&self) -> &[(usize, Fault)] {
        self.rules.costly()
    }

    /// False where the verdict may turn on an e-mail address that was not stored.
    pub fn can_judge(&self, hit: &Hit, facts: &Facts) -> bool {
        !withheld_domain(hit, facts)
            .is_some_and(|domain| self.rules.read_fact("email") || self.lists.has_email_at(domain))
    }

    pub(crate) fn sheet(&self) -> ScoreSheet<'_> {
        ScoreSheet::new(&self.weights, &self.shadowed, self.block)
    }

    pub(crate) fn decide(&self, score: f64) -> Decision {
        match score {
            score if score >= self.block => Decision::Block,
            score if score >= self.review => Decision::Review,
            _ => Decision::Allow,
        }
    }
}

fn check_thresholds(Thresholds { review, block }: Thresholds) -> Result<(), Fault> {
    for (name, value) in [("review", review), ("block", block)] {
        check_scale(&format!("the `{name}` threshold"), value, 0.0)
            .map_err(|cause| Fault::new(&["thresholds", name], cause))?;
    }
    if review > block {
        let cause = format!(
            "the `review` threshold ({review}) is above the `block` threshold ({block}); lower `review` or raise `block`"
        );
        return Err(Fault::new(&["thresholds", "review"], cause));
    }
    Ok(())
}
