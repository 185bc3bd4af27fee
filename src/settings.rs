//! What a process was told, by flags and by its config file.

use enrich::{
    bot::BotEntry,
    feeds::FeedsConfig,
    lookups::{EmailConfig, LlmConfig, TurnstileConfig},
};
use serde::Deserialize;

use crate::flags::Flags;

pub struct Settings {
    pub flags: Flags,
    pub tables: Tables,
}

/// The parts of the config file that are no flags.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Tables {
    pub feeds: FeedsConfig,
    pub bots: Vec<BotEntry>,
    pub email: EmailConfig,
    pub llm: LlmConfig,
    pub turnstile: TurnstileConfig,
}
