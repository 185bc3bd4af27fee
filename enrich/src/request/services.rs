//! The requests that sites need though no person makes them, from `data/services.toml`.

use std::sync::{
    LazyLock,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use regex::{Regex, RegexSet};
use schemas::{Facts, Hit, QueryMark, ServiceFacts, ServiceStanding, bot_kind};
use serde::{Deserialize, Deserializer, de::Error};
use xxhash_rust::xxh3::xxh3_64;

use crate::ip::is_private;

const VALID: &str = "data/services.toml is valid";

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Service {
    /// Stable: policies and reasons refer to it.
    pub id: String,
    pub name: String,
    pub about: String,
    /// A proxy serves it whatever the verdict.
    #[serde(default)]
    pub always_served: bool,
    requests: Vec<ServiceRequest>,
}

/// One kind of request that a service makes. The data file explains the fields.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ServiceRequest {
    /// The place of its service in [`all`].
    #[serde(skip)]
    pub(crate) service: usize,
    #[serde(default = "reading_methods")]
    methods: Vec<String>,
    #[serde(default, deserialize_with = "pattern")]
    path: Option<Regex>,
    query: Option<QueryMark>,
    #[serde(default, deserialize_with = "pattern")]
    agent: Option<Regex>,
    #[serde(default)]
    from: Sender,
    #[serde(default)]
    per_minute: u16,
    paths: Option<u16>,
    #[serde(default)]
    pub(crate) any_file: bool,
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Sender {
    #[default]
    Anyone,
    Private,
    Verified,
}

/// What a client has asked of one service, this request included.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ServiceUse {
    pub hits_1m: u16,
    /// Distinct ones, in ten minutes.
    pub paths_10m: u16,
}

fn reading_methods() -> Vec<String> {
    vec!["GET".to_owned(), "HEAD".to_owned()]
}

fn pattern<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Regex>, D::Error> {
    Regex::new(&format!("(?ix){}", String::deserialize(deserializer)?)).map(Some).map_err(D::Error::custom)
}

pub fn all() -> &'static [Service] {
    #[derive(Deserialize)]
    struct File {
        services: Vec<Service>,
    }
    static SERVICES: LazyLock<Vec<Service>> = LazyLock::new(|| {
        let File { mut services } = toml::from_str(include_str!("../../data/services.toml")).expect(VALID);
        for (place, service) in services.iter_mut().enumerate() {
            service.requests.iter_mut().for_each(|request| request.service = place);
        }
        services
    });
    &SERVICES
}

fn requests() -> impl Iterator<Item = &'static ServiceRequest> {
    all().iter().flat_map(|service| &service.requests)
}

/// `path` is resolved and folded.
pub(super) fn recognise(
    hit: &Hit,
    path: &str,
    is_marked: impl Fn(QueryMark) -> bool,
) -> Option<&'static ServiceRequest> {
    // Most hits fit no pattern at all, which one pass over each text tells.
    static ANY: LazyLock<[RegexSet; 2]> = LazyLock::new(|| {
        let agents = requests().filter_map(|request| request.agent.as_ref().filter(|_| request.path.is_none()));
        let paths = requests().filter_map(|request| request.path.as_ref());
        [RegexSet::new(paths.map(Regex::as_str)), RegexSet::new(agents.map(Regex::as_str))].map(|set| set.expect(VALID))
    });
    let (method, agent) = (hit.method.as_deref().unwrap_or("GET"), hit.user_agent.as_deref().unwrap_or_default());
    let (may_fit_path, may_fit_agent) = (ANY[0].is_match(path), remembered(agent, || ANY[1].is_match(agent)));
    if !may_fit_path && !may_fit_agent && matches!(method, "GET" | "HEAD" | "POST") {
        return None;
    }
    requests().find(|request| {
        (request.methods.is_empty() || request.methods.iter().any(|known| known == method))
            && request.query.is_none_or(&is_marked)
            && (request.from != Sender::Private || hit.ip.is_some_and(is_private))
            && request.path.as_ref().is_none_or(|pattern| may_fit_path && pattern.is_match(path))
            && request.agent.as_ref().is_none_or(|pattern| pattern.is_match(agent))
    })
}

/// Few agents make most hits, and a hash of one costs far less than a search in it.
fn remembered(agent: &str, search: impl FnOnce() -> bool) -> bool {
    /// Each holds a hash, with the answer as its lowest bit.
    static ANSWERS: [AtomicU64; 4_096] = [const { AtomicU64::new(0) }; 4_096];
    let hash = xxh3_64(agent.as_bytes());
    let slot = &ANSWERS[(hash >> 1) as usize % ANSWERS.len()];
    let known = slot.load(Relaxed);
    if known >> 1 == hash >> 1 {
        return known & 1 == 1;
    }
    let answer = search();
    slot.store(hash & !1 | u64::from(answer), Relaxed);
    answer
}

impl ServiceRequest {
    /// Whether its hits are counted apart from their client's others. Those that need proof are not, so that an
    /// impostor gains nothing.
    pub(crate) fn has_own_rate(&self) -> bool {
        self.from != Sender::Verified
    }

    /// `facts` has what is known of the agent. `None` if the request needs a proof that it lacks.
    pub(crate) fn facts(&self, used: ServiceUse, facts: &Facts) -> Option<ServiceFacts> {
        const CRAWLERS: [&str; 5] = [
            bot_kind::AI_CRAWLER,
            bot_kind::SEARCH_CRAWLER,
            bot_kind::SEO_TOOL,
            bot_kind::SCANNER,
            bot_kind::AUTOMATION,
        ];
        let is_verified = facts.is_verified_bot();
        let standing = match facts.agent.bot_kind.as_deref() {
            _ if self.from == Sender::Verified && !is_verified => return None,
            _ if !is_verified && used.hits_1m > self.per_minute => ServiceStanding::TooFast,
            Some(kind) if CRAWLERS.contains(&kind) => ServiceStanding::Crawler,
            _ if !is_verified && self.paths.is_some_and(|most| used.paths_10m > most) => ServiceStanding::TooManyPaths,
            _ => ServiceStanding::Recognised,
        };
        let Service { id, always_served, .. } = &all()[self.service];
        Some(ServiceFacts { id: id.clone(), standing, is_always_served: *always_served })
    }
}
