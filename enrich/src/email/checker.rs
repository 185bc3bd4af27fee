//! Puts the facts about an address together, with its look-ups side by side.

use std::{sync::Arc, time::Duration};

use futures_util::future::{OptionFuture, join_all};
use schemas::EmailFacts;
use tokio::time::Instant;

use super::{
    config::EmailConfig,
    known,
    rdap::Rdap,
    syntax::{self, Parsed},
};
use crate::{
    dns::{Dns, MailRoute},
    feeds::{FeedKind, Feeds},
    lookups::memo::{Limits, Memo},
};

const MAX_BLOCKLISTS: usize = 8;
const DNS_LIMITS: Limits = Limits {
    name: "an MX look-up",
    entries: 20_000,
    // With the blocklists' share, this leaves the resolver room to verify crawlers.
    at_once: 12,
    patience: Duration::from_secs(10),
    keep_answer: Duration::from_secs(900),
    keep_failure: Duration::from_secs(30),
};

pub struct EmailChecker {
    feeds: Feeds,
    dns: Option<Dns>,
    rdap: Option<Arc<Rdap>>,
    blocklists: Vec<String>,
    routes: Memo<MailRoute>,
    listings: Memo<bool>,
}

impl EmailChecker {
    pub fn new(feeds: Feeds, dns: Option<Dns>, offline: bool, config: &EmailConfig) -> Result<Self, String> {
        if config.blocklists.len() > MAX_BLOCKLISTS {
            return Err(format!("`blocklists` takes at most {MAX_BLOCKLISTS} zones"));
        }
        let zones = config.blocklists.iter().map(|zone| {
            syntax::domain(zone.trim())
                .ok_or_else(|| format!("{zone:?} in `blocklists` is not a DNS zone, such as \"dbl.spamhaus.org\""))
        });
        let mut blocklists = zones.collect::<Result<Vec<_>, _>>()?;
        if offline && !blocklists.is_empty() {
            tracing::warn!("the `blocklists` of [email] are not asked under --offline");
            blocklists.clear();
        }
        Ok(Self {
            feeds,
            dns,
            rdap: Rdap::new(config, offline)?.map(Arc::new),
            blocklists,
            routes: Memo::new(DNS_LIMITS),
            listings: Memo::new(Limits { name: "a DNS blocklist", ..DNS_LIMITS }),
        })
    }

    pub async fn check(&self, text: &str, deadline: Instant) -> (EmailFacts, Vec<&'static str>) {
        let Parsed { local, domain, valid } = syntax::parse(text);
        let Some(domain) = domain else { return Default::default() };
        let mut facts = EmailFacts {
            role: local.as_deref().is_some_and(known::is_role),
            address: local.map(|local| format!("{local}@{domain}")),
            reserved: known::is_placeholder(&domain),
            relay: known::is_relay(&domain),
            free_provider: known::is_provider(&domain),
            valid,
            domain,
            ..EmailFacts::default()
        };
        // No list has a say on these: one wrong line would turn away every user of a provider.
        if facts.reserved || facts.relay || facts.free_provider {
            facts.deliverable = (valid && !facts.reserved).then_some(true);
            return (facts, Vec::new());
        }
        let intel = self.feeds.intel();
        let is_on = |kind| intel.domain_lists(kind).any(|list| list.covers(&facts.domain));
        facts.disposable = is_on(FeedKind::DisposableDomains);
        facts.free_provider = !facts.disposable && is_on(FeedKind::FreeMailDomains);
        let unanswered = if valid { self.look_up(&mut facts, deadline).await } else { Vec::new() };
        facts.reserved = known::is_for_tests(&facts.domain) && facts.deliverable.is_none();
        (facts, unanswered)
    }

    async fn look_up(&self, facts: &mut EmailFacts, deadline: Instant) -> Vec<&'static str> {
        let (domain, dns) = (facts.domain.as_str(), self.dns.as_ref());
        let registered = psl::domain_str(domain).unwrap_or(domain);
        let with_blocklists = dns.filter(|_| !self.blocklists.is_empty());
        // The outer `None` of each is a question that was not put.
        let (route, age, listed) = tokio::join!(
            OptionFuture::from(dns.map(|dns| self.route(dns, domain, deadline))),
            OptionFuture::from(self.rdap.as_ref().map(|rdap| rdap.age_days(registered, deadline))),
            OptionFuture::from(with_blocklists.map(|dns| self.is_listed(dns, registered, deadline))),
        );
        facts.deliverable = match route.flatten() {
            Some(MailRoute::NoSuchDomain) if known::is_for_tests(domain) => None,
            route => route.map(|route| route == MailRoute::Accepts),
        };
        facts.domain_age_days = age.flatten().flatten();
        facts.blacklisted = listed.flatten();
        let missed = [("mx", route == Some(None)), ("rdap", age == Some(None)), ("dnsbl", listed == Some(None))];
        missed.into_iter().filter_map(|(name, missed)| missed.then_some(name)).collect()
    }

    async fn route(&self, dns: &Dns, domain: &str, deadline: Instant) -> Option<MailRoute> {
        let (dns, name) = (dns.clone(), domain.to_owned());
        let ask = async move { dns.mail_route(&name).await.map_err(|error| error.to_string()) };
        self.routes.get(&[domain], deadline, ask).await
    }

    /// One listing is enough. To be unlisted takes the word of every list.
    async fn is_listed(&self, dns: &Dns, domain: &str, deadline: Instant) -> Option<bool> {
        let answers = self.blocklists.iter().map(|zone| async move {
            let (dns, name) = (dns.clone(), format!("{domain}.{zone}"));
            let ask = async move {
                let listed = dns.is_listed(&name).await.map_err(|error| error.to_string())?;
                listed.ok_or_else(|| "it refused the query, as most do through a public resolver".to_owned())
            };
            self.listings.get(&[domain, zone], deadline, ask).await
        });
        let answers = join_all(answers).await;
        if answers.contains(&Some(true)) { Some(true) } else { answers.iter().all(Option::is_some).then_some(false) }
    }
}
