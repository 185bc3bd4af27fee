//! Allow and Block for a named bot and for its group.

use std::collections::BTreeMap;

use control::{BotRule, PolicyDocument};
use schemas::{BotFacts, Decision};

use crate::{
    reasons::Reason,
    sheet::{Ruling, ScoreSheet},
};

pub(crate) struct BotRules {
    bots: BTreeMap<String, BotRule>,
    groups: BTreeMap<String, BotRule>,
}

impl BotRules {
    pub fn new(document: &PolicyDocument) -> Self {
        Self { bots: document.bots.clone(), groups: document.groups.clone() }
    }

    /// The bot's own rule, then its group's. Anyone can send a bot's name, so only proof earns an Allow.
    pub fn apply(&self, sheet: &mut ScoreSheet, bot: &BotFacts) -> Option<Ruling> {
        for (rules, name) in [(&self.bots, &bot.id), (&self.groups, &bot.category)] {
            match rules.get(name).copied().unwrap_or_default() {
                BotRule::Default => {}
                BotRule::Block => return Some(Ruling::record(sheet, Decision::Block, Reason::BotRuleBlock, name)),
                BotRule::Allow if bot.evidence.verified() == Some(true) => {
                    return Some(Ruling::record(sheet, Decision::Allow, Reason::BotRuleAllow, name));
                }
                BotRule::Allow => _ = sheet.add_named(Reason::BotRuleRefused, name),
            }
        }
        None
    }
}
