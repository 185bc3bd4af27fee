//! Finds the most specific entry of the allow and block lists that a hit matches.

use std::{
    collections::{BTreeMap, BTreeSet},
    iter,
    net::IpAddr,
};

use control::{Asn, Country, Domain, Email, Fault, List, Network};
use ipnet::IpNet;
use schemas::{Decision, Facts, Hit, IpFacts};
use serde::Serialize;

use crate::{
    reasons::Reason,
    sheet::{Ruling, ScoreSheet},
};

pub(crate) struct Lists {
    emails: BTreeMap<Email, Decision>,
    ips: BTreeMap<Network, Decision>,
    /// The prefix lengths in `ips`, so that a look-up costs the same however long the list is.
    lengths: BTreeSet<u8>,
    domains: BTreeMap<Domain, Decision>,
    asns: BTreeMap<Asn, Decision>,
    countries: BTreeMap<Country, Decision>,
}

/// The address that `emails` and `domains` are matched against.
fn email(facts: &Facts) -> Option<&str> {
    facts.form.as_ref()?.email.as_ref()?.address.as_deref()
}

/// The domain of an address that was valid, and has not been stored.
pub(crate) fn withheld_domain<'a>(hit: &Hit, facts: &'a Facts) -> Option<&'a str> {
    hit.submission.as_ref()?.withheld.as_ref()?.email_hash.as_ref()?;
    let email = facts.form.as_ref()?.email.as_ref()?;
    (email.valid && email.address.is_none()).then_some(&email.domain)
}

impl Lists {
    pub fn new(allow: &List, block: &List, faults: &mut Vec<Fault>) -> Self {
        Self {
            emails: merge("emails", &allow.emails, &block.emails, faults),
            ips: merge("ips", &allow.ips, &block.ips, faults),
            lengths: allow.ips.iter().chain(&block.ips).map(|range| range.0.prefix_len()).collect(),
            domains: merge("domains", &allow.domains, &block.domains, faults),
            asns: merge("asns", &allow.asns, &block.asns, faults),
            countries: merge("countries", &allow.countries, &block.countries, faults),
        }
    }

    pub fn apply(&self, sheet: &mut ScoreSheet, hit: &Hit, facts: &Facts) -> Option<Ruling> {
        let nameless = withheld_domain(hit, facts).map(|domain| format!("@{domain}"));
        // A sender can put a harmless address beside the one that the site will use.
        let others = facts.form.iter().flat_map(|form| &form.other_emails);
        let blocked = others
            .filter_map(|other| self.find(Some(other), hit.ip, &facts.ip))
            .find(|found| matches!(found, ("email" | "domain", Decision::Block)));
        let (kind, decision) =
            blocked.or_else(|| self.find(email(facts).or(nameless.as_deref()), hit.ip, &facts.ip))?;
        let reason = if decision == Decision::Allow { Reason::ListAllow } else { Reason::ListBlock };
        Some(Ruling::record(sheet, decision, reason, kind))
    }

    /// The kind of the entry, and what its list decides.
    pub fn find(&self, email: Option<&str>, ip: Option<IpAddr>, profile: &IpFacts) -> Option<(&'static str, Decision)> {
        let email = email.filter(|_| !self.emails.is_empty() || !self.domains.is_empty()).map(str::trim);
        let by_email = || Some(("email", *self.emails.get(&email?.parse().ok()?)?));
        let by_ip = || Some(("ip", self.narrowest_range(ip?)?));
        let by_domain = || Some(("domain", self.longest_domain(email?.rsplit_once('@')?.1)?));
        let by_asn = || Some(("asn", *self.asns.get(&Asn(profile.asn?))?));
        let by_country = || {
            let country = profile.country.as_ref().filter(|_| !self.countries.is_empty())?;
            Some(("country", *self.countries.get(&Country(country.clone()))?))
        };
        by_email().or_else(by_ip).or_else(by_domain).or_else(by_asn).or_else(by_country)
    }

    pub fn has_email_at(&self, domain: &str) -> bool {
        self.emails.keys().any(|email| email.0.rsplit_once('@').is_some_and(|(_, listed)| listed == domain))
    }

    fn narrowest_range(&self, ip: IpAddr) -> Option<Decision> {
        let mut ranges = self.lengths.iter().rev().filter_map(|length| IpNet::new(ip, *length).ok());
        ranges.find_map(|range| self.ips.get(&Network(range.trunc())).copied())
    }

    fn longest_domain(&self, domain: &str) -> Option<Decision> {
        let parent = |domain: &Domain| Some(Domain(domain.0.split_once('.')?.1.to_owned()));
        iter::successors(domain.parse().ok(), parent).find_map(|domain| self.domains.get(&domain).copied())
    }
}

fn merge<T: Ord + Clone + Serialize>(
    list: &str,
    allow: &BTreeSet<T>,
    block: &BTreeSet<T>,
    faults: &mut Vec<Fault>,
) -> BTreeMap<T, Decision> {
    if let Some(entry) = allow.intersection(block).next() {
        let cause = format!("{} is in both `allow.{list}` and `block.{list}`; keep one", serde_json::json!(entry));
        faults.push(Fault::new(&["block", list], cause));
    }
    let blocked = block.iter().map(|entry| (entry.clone(), Decision::Block));
    blocked.chain(allow.iter().map(|entry| (entry.clone(), Decision::Allow))).collect()
}
