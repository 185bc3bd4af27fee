//! A policy as people write it. A setting that is added here is stored, printed and compared with no more code.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{List, Privacy};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table of settings")]
pub struct PolicyDocument {
    pub mode: Mode,
    pub on_review: OnReview,
    pub thresholds: Thresholds,
    /// By category.
    pub groups: BTreeMap<String, BotRule>,
    /// By id.
    pub bots: BTreeMap<String, BotRule>,
    /// By id. A service is on unless it is here as false.
    pub services: BTreeMap<String, bool>,
    /// By reason code.
    pub weights: BTreeMap<String, f64>,
    pub allow: List,
    pub block: List,
    pub intake: Intake,
    pub privacy: Privacy,
    pub watch: Watch,
    pub rules: Vec<Rule>,
}

impl PolicyDocument {
    pub fn lets_through(&self, service: &str) -> bool {
        self.services.get(service) != Some(&false)
    }

    /// Drops what is no change to a policy: an editor's line endings, and digits that JSON may not read back.
    pub fn tidy(&mut self) {
        for rule in &mut self.rules {
            rule.when = rule.when.trim().lines().map(|line| line.trim_end_matches('\r')).collect::<Vec<_>>().join("\n");
        }
        for origin in &mut self.intake.allowed_origins {
            *origin = origin.trim().to_owned();
        }
        let shifts = self.rules.iter_mut().filter_map(|rule| rule.shift.as_mut());
        let thresholds = [&mut self.thresholds.review, &mut self.thresholds.block];
        for number in shifts.chain(self.weights.values_mut()).chain(thresholds) {
            *number = (*number * 1e9).round() / 1e9;
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    #[default]
    #[serde(alias = "Monitor")]
    Monitor,
    #[serde(alias = "Enforce")]
    Enforce,
}

/// What `/v1/decide` makes of a `review` in enforce mode.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OnReview {
    #[default]
    #[serde(alias = "Pass")]
    Pass,
    #[serde(alias = "Challenge")]
    Challenge,
    #[serde(alias = "Block")]
    Block,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table with `review` and `block`")]
pub struct Thresholds {
    pub review: f64,
    pub block: f64,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self { review: 0.45, block: 0.8 }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BotRule {
    /// The same as no rule.
    #[default]
    #[serde(alias = "Default")]
    Default,
    #[serde(alias = "Allow")]
    Allow,
    #[serde(alias = "Block")]
    Block,
}

/// What is done about clients that pose as browsers.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table of settings")]
pub struct Watch {
    pub surge: SurgeMode,
    /// By id, the swarms whose members get a proof of work in enforce mode, whatever `on_review` says.
    pub challenged_swarms: BTreeSet<String>,
    /// The codes of reasons that are recorded and have no effect.
    pub shadow: BTreeSet<String>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SurgeMode {
    #[default]
    Auto,
    On,
    Off,
}

/// Which hits a project takes in.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table of settings")]
pub struct Intake {
    pub require_secret_key: bool,
    /// The origins whose pages may use the publishable key. None allows all.
    pub allowed_origins: Vec<String>,
    /// Keep the query string and the fragment of a page's URL.
    pub keep_query: bool,
    /// How many times in a day, by UTC, calls under a public key may ask the LLM.
    pub llm_daily_budget: u32,
}

impl Default for Intake {
    fn default() -> Self {
        Self { require_secret_key: false, allowed_origins: Vec::new(), keep_query: false, llm_daily_budget: 500 }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a rule, with `name`, `when` and `action`")]
pub struct Rule {
    pub name: String,
    /// A CEL expression over the facts.
    pub when: String,
    pub action: Action,
    /// What [`Action::Score`] adds to the score.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shift: Option<f64>,
    /// A match is recorded, and has no effect.
    #[serde(default)]
    pub shadow: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    #[serde(alias = "Allow")]
    Allow,
    #[serde(alias = "Review")]
    Review,
    #[serde(alias = "Block")]
    Block,
    #[serde(alias = "Score")]
    Score,
}
