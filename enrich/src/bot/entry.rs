//! One named bot, as `data/bots.toml` and the config describe it.

use ipnet::IpNet;
use reqwest::Url;
use schemas::{BotEvidence, BotFacts, bot_kind};
use serde::{Deserialize, Serialize};

/// Shorter patterns turn up in browsers' agents by chance.
const MIN_PATTERN: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Category {
    AiCrawler,
    SearchCrawler,
    SeoTool,
    /// The senders of `services.toml` that can be verified.
    Service,
    /// For a site's own entries, such as its uptime monitor.
    Other,
}

impl Category {
    pub const ALL: [Self; 5] = [Self::AiCrawler, Self::SearchCrawler, Self::SeoTool, Self::Service, Self::Other];

    pub const fn as_str(self) -> &'static str {
        match self {
            Self::AiCrawler => bot_kind::AI_CRAWLER,
            Self::SearchCrawler => bot_kind::SEARCH_CRAWLER,
            Self::SeoTool => bot_kind::SEO_TOOL,
            Self::Service => "service",
            Self::Other => "other",
        }
    }

    pub const fn group(self) -> &'static str {
        match self {
            Self::AiCrawler => "AI Crawlers",
            Self::SearchCrawler => "Search Engines",
            Self::SeoTool => "SEO Tools",
            Self::Service => "Services",
            Self::Other => "Other Bots",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BotEntry {
    /// Stable and lower-case: rules and reasons refer to it.
    pub id: String,
    pub name: String,
    pub operator: String,
    pub category: Category,
    /// Whole words to find in the agent, in any case. The name, if there are none.
    #[serde(default)]
    pub patterns: Vec<String>,
    /// The crawler lists that hold its addresses, by feed name.
    #[serde(default)]
    pub lists: Vec<String>,
    /// Its addresses, where no feed has them.
    #[serde(default)]
    pub ranges: Vec<IpNet>,
    /// The lists and ranges hold only some of its addresses, so a miss proves nothing.
    #[serde(default)]
    pub partial: bool,
    /// The domains of its hosts' names.
    #[serde(default)]
    pub reverse_dns: Vec<String>,
    /// The URL that its signed requests give as `Signature-Agent`, where its keys are published.
    pub signature_agent: Option<String>,
    /// The autonomous systems that it crawls from.
    #[serde(default)]
    pub asns: Vec<u32>,
    /// It has always crawled from those, so today's list can judge an old hit from elsewhere.
    #[serde(default)]
    pub stable_network: bool,
    /// What `robots.txt` calls it, if not by its name.
    #[serde(default)]
    pub robots_tokens: Vec<String>,
    /// Other bots' tokens, whose group it obeys when none names it.
    #[serde(default)]
    pub robots_fallback: Vec<String>,
    /// What a site owner should know before setting a rule for it.
    pub note: Option<String>,
}

impl BotEntry {
    pub fn group(&self) -> &'static str {
        self.category.group()
    }

    /// Whether anything can prove a hit to be this bot's.
    pub fn verifiable(&self) -> bool {
        self.has_addresses() || self.signature_agent.is_some()
    }

    pub(super) fn has_addresses(&self) -> bool {
        self.has_ranges() || !self.reverse_dns.is_empty()
    }

    /// The names to use in `robots.txt`.
    pub(super) fn robots_names(&self) -> impl Iterator<Item = &str> {
        let name = self.robots_tokens.is_empty().then_some(&self.name);
        self.robots_tokens.iter().chain(name).map(|token| token.trim()).filter(|token| is_robots_token(token))
    }

    /// Whether reverse DNS could prove what the ranges did not.
    pub fn wants_dns(&self, evidence: BotEvidence) -> bool {
        use BotEvidence::{DnsUnavailable, ListMissing, OlderThanList, OperatorNetwork, OutsideRanges};
        !self.reverse_dns.is_empty()
            && matches!(evidence, DnsUnavailable | ListMissing | OlderThanList | OperatorNetwork | OutsideRanges)
    }

    pub fn facts(&self, evidence: BotEvidence) -> BotFacts {
        BotFacts {
            id: self.id.clone(),
            name: self.name.clone(),
            operator: self.operator.clone(),
            category: self.category.as_str().to_owned(),
            group: self.group().to_owned(),
            evidence,
        }
    }

    pub(super) fn has_ranges(&self) -> bool {
        !self.lists.is_empty() || !self.ranges.is_empty()
    }

    /// Fills in the default pattern and gives each domain one spelling.
    pub(super) fn normalise(&mut self) {
        if self.patterns.is_empty() {
            self.patterns.push(self.name.clone());
        }
        if let Some(url) = self.signature_agent.as_deref().and_then(agent_url) {
            self.signature_agent = Some(url);
        }
        for domain in &mut self.reverse_dns {
            *domain = domain.trim_start_matches('*').trim_matches('.').to_ascii_lowercase();
        }
    }

    /// What is wrong with a normalised entry.
    pub(super) fn fault(&self) -> Option<&'static str> {
        let is_slug = |text: &str| text.bytes().all(|c| matches!(c, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_' | b'.'));
        if self.id.is_empty() || !is_slug(&self.id) {
            Some("`id` must be lower-case letters, digits, `-`, `_` or `.`")
        } else if self.name.trim().is_empty() || self.operator.trim().is_empty() {
            Some("`name` and `operator` must not be empty")
        } else if self.patterns.iter().any(|pattern| pattern.trim().len() < MIN_PATTERN) {
            Some("each of `patterns` needs at least 3 characters")
        } else if self.patterns.iter().any(|pattern| pattern.contains(['*', '\\', '^', '$', '|'])) {
            Some("`patterns` are plain text, with no wildcards or regular expressions")
        } else if self.reverse_dns.iter().any(|domain| !domain.contains('.') || !is_slug(domain)) {
            Some("each of `reverse_dns` must be a domain, such as `crawl.example.com`")
        } else if self.signature_agent.as_deref().is_some_and(|url| agent_url(url).is_none()) {
            Some("`signature_agent` must be an https:// address, such as `https://bot.example.com`")
        } else if !self.robots_tokens.iter().all(|token| is_robots_token(token.trim())) {
            Some("each of `robots_tokens` must be a name on one line, with no `*` or `#`")
        } else {
            None
        }
    }
}

fn is_robots_token(text: &str) -> bool {
    !text.is_empty() && !text.contains(|c: char| c.is_control() || c == '*' || c == '#')
}

pub(super) const WELL_KNOWN: &str = "/.well-known/http-message-signatures-directory";

/// One spelling for each agent. `None` for what is no `https` URL.
pub(super) fn agent_url(text: &str) -> Option<String> {
    let url = Url::parse(text).ok().filter(|url| url.scheme() == "https")?;
    Some(url.origin().ascii_serialization() + url.path().trim_end_matches(WELL_KNOWN).trim_end_matches('/'))
}
