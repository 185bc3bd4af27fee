//! From a user agent to its facts, through a cache.

use std::sync::Arc;

use quick_cache::Weighter;
use quick_cache::sync::Cache;
use schemas::AgentFacts;
use schemas::text::{MAX_USER_AGENT, clip};

use super::programs::Programs;
use super::text::AgentText;
use super::{BotEntry, Category, Registry, browser};

const CACHE_BYTES: u64 = 8 << 20;
/// About what an entry takes besides its agent.
const ENTRY_BYTES: u64 = 300;

#[derive(Debug, Clone)]
pub struct Agent {
    pub facts: Arc<AgentFacts>,
    /// The registry's bot that the agent claims to be.
    pub bot: Option<Arc<BotEntry>>,
}

impl Agent {
    /// For a bot that is known by something other than its user agent.
    pub fn name_as(&mut self, bot: Arc<BotEntry>) {
        let facts = Arc::make_mut(&mut self.facts);
        (facts.bot_kind, facts.bot_name) = (Some(bot.category.as_str().to_owned()), Some(bot.name.clone()));
        self.bot = Some(bot);
    }
}

pub struct Classifier {
    registry: Arc<Registry>,
    programs: &'static Programs,
    cache: Cache<String, Agent, BySize>,
}

#[derive(Clone)]
struct BySize;

impl Weighter<String, Agent> for BySize {
    fn weight(&self, ua: &String, _: &Agent) -> u64 {
        ua.len() as u64 + ENTRY_BYTES
    }
}

impl Classifier {
    pub fn new(registry: Arc<Registry>) -> Self {
        let cache = Cache::with_weighter((CACHE_BYTES / ENTRY_BYTES) as usize, CACHE_BYTES, BySize);
        Self { registry, programs: Programs::built_in(), cache }
    }

    /// An empty agent has no facts, and is no bot.
    pub fn classify(&self, ua: &str) -> Agent {
        let ua = clip(ua, MAX_USER_AGENT);
        self.cache.get(ua).unwrap_or_else(|| {
            let agent = self.read(ua);
            self.cache.insert(ua.to_owned(), agent.clone());
            agent
        })
    }

    fn read(&self, ua: &str) -> Agent {
        let text = AgentText::new(ua);
        let mut facts = browser::describe(&text);
        let bot = self.registry.claimed_by(&text).cloned();
        if let Some(bot) = &bot {
            let kind = match bot.category {
                // A monitor is a monitor, whether or not it can be verified.
                Category::Service => {
                    self.programs.recognise(&text).map_or(Category::Other.as_str(), |program| program.kind)
                }
                category => category.as_str(),
            };
            facts.bot_kind = Some(kind.to_owned());
            facts.bot_name = Some(bot.name.clone());
        } else if let Some(program) = self.programs.recognise(&text) {
            facts.bot_kind = Some(program.kind.to_owned());
            facts.bot_name = program.name;
        }
        Agent { facts: Arc::new(facts), bot }
    }
}
