//! Look-ups across every loaded feed.

use std::{net::IpAddr, sync::Arc};

use schemas::{IpFacts, IpFlag};

use super::{
    CrawlerList, FlagSource, IpProfile,
    findings::Findings,
    operators,
    record::Record,
    snapshot,
    source::{Data, Rank, Source},
    special::{is_documentation, is_private},
};
use crate::{bot::SigningKey, email::lists::DomainList, feeds::FeedKind};

/// The IP data of one moment. No method blocks or does I/O.
#[derive(Debug)]
pub struct Intel {
    /// By rank.
    sources: Vec<Arc<Source>>,
    /// Made-up records, kept apart so that they can only fill gaps.
    examples: Vec<Arc<Source>>,
    /// Whether any feed besides the snapshot can flag an address.
    has_real_flags: bool,
}

impl Intel {
    /// The lists that are compiled in, and nothing else.
    pub fn builtin() -> Self {
        Self::new(snapshot::sources().to_vec())
    }

    pub(crate) fn new(mut sources: Vec<Arc<Source>>) -> Self {
        sources.sort_by_key(|source| source.rank);
        let examples = sources.split_off(sources.partition_point(|source| source.rank < Rank::Example));
        let has_real_flags = (sources.iter())
            .any(|source| source.rank < Rank::BuiltIn && matches!(source.data, Data::Addresses(_) | Data::Asns(_)));
        Self { sources, examples, has_real_flags }
    }

    pub fn facts(&self, ip: IpAddr) -> IpFacts {
        self.find(ip).facts()
    }

    pub fn profile(&self, ip: IpAddr) -> IpProfile {
        let found = self.find(ip);
        let provider = found.owners.iter().find_map(|list| list.provider.as_ref());
        let mut provider_lists = found.owners.iter().filter(|list| list.provider.as_ref() == provider);
        IpProfile {
            facts: found.facts(),
            cloud_provider: provider.cloned(),
            cloud_region: provider.and_then(|_| provider_lists.find_map(|list| list.region(ip))).map(str::to_owned),
            asn_category: found.category,
            sources: found.flags().map(|(flag, feed)| FlagSource { flag, feed: feed.to_owned() }).collect(),
            built_at_ms: self.built_at_ms(),
        }
    }

    /// The date of the newest feed that is loaded.
    pub fn built_at_ms(&self) -> Option<i64> {
        let of_addresses =
            self.sources.iter().filter(|source| !matches!(source.data, Data::Domains(_) | Data::Keys(_)));
        of_addresses.map(|source| source.dated_ms).max()
    }

    /// Whether any data on addresses is loaded besides the built-in snapshot.
    pub fn has_feeds(&self) -> bool {
        let mut sources = self.sources.iter().chain(&self.examples);
        sources.any(|source| source.rank != Rank::BuiltIn && !matches!(source.data, Data::Domains(_) | Data::Keys(_)))
    }

    /// The list of the crawler feed with this name, such as `googlebot`.
    pub fn crawler_list(&self, name: &str) -> Option<&CrawlerList> {
        self.sources.iter().find_map(|source| match &source.data {
            Data::Crawler(list) if source.name == name => Some(list),
            _ => None,
        })
    }

    pub(crate) fn signing_keys(&self, feed: &str) -> &[SigningKey] {
        match self.sources.iter().find(|source| source.name == feed).map(|source| &source.data) {
            Some(Data::Keys(keys)) => keys,
            _ => &[],
        }
    }

    pub(crate) fn domain_lists(&self, kind: FeedKind) -> impl Iterator<Item = &DomainList> {
        self.sources.iter().filter_map(move |source| match &source.data {
            Data::Domains(list) if list.kind == kind => Some(list),
            _ => None,
        })
    }

    /// The AS that announces `ip`. Where no table knows, the crawler operators' own networks are still recognised.
    pub fn origin_asn(&self, ip: IpAddr) -> Option<u32> {
        let found = self.find_real(ip.to_canonical());
        found.asn.or_else(|| {
            // A company's list of all its ranges also covers its cloud, which is another AS.
            let owner =
                found.owners.iter().filter(|list| list.asn.is_some()).min_by_key(|list| list.provider.is_none());
            owner.and_then(|list| list.asn).or_else(|| operators::asn(ip))
        })
    }

    fn find(&self, ip: IpAddr) -> Findings<'_> {
        let ip = ip.to_canonical();
        let mut found = self.find_real(ip);
        if !is_private(ip) && !is_documentation(ip) {
            for source in &self.examples {
                let Some(record) = record(source, ip) else { continue };
                found.fill(&record);
                if !self.has_real_flags {
                    found.raise(&record.flags, &source.name);
                }
            }
        }
        found.settle();
        found
    }

    fn find_real(&self, ip: IpAddr) -> Findings<'_> {
        let mut found = Findings::default();
        if is_private(ip) {
            found.raise(&[IpFlag::Private], "built-in");
            return found;
        }
        // Public blocklists hold the documentation ranges as bogons, and those are what everyone tries first.
        let lowest = if is_documentation(ip) { Rank::Local } else { Rank::BuiltIn };
        for source in self.sources.iter().take_while(|source| source.rank <= lowest) {
            if let Data::Addresses(list) = &source.data {
                if !list.members.contains(ip) {
                    continue;
                }
                found.raise(&list.flags, &source.name);
                if list.edges.contains(ip) {
                    found.raise(&[IpFlag::Cdn], &source.name);
                }
                if list.provider.is_some() || list.asn.is_some() {
                    found.owners.push(list);
                }
            } else if let Some(record) = record(source, ip) {
                found.fill(&record);
                found.raise(&record.flags, &source.name);
            }
        }
        if let Some(asn) = found.asn {
            self.add_asn_lists(asn, &mut found);
        }
        found
    }

    fn add_asn_lists<'a>(&'a self, asn: u32, found: &mut Findings<'a>) {
        let lists = self.sources.iter().filter_map(|source| match &source.data {
            Data::Asns(list) if list.asns.binary_search(&asn).is_ok() => Some((source.name.as_str(), list)),
            _ => None,
        });
        found.category = lists.clone().filter_map(|(_, list)| list.category).min();
        // A carrier that also rents out servers is on the hosting lists, with all its subscribers.
        let serves_people = found.category.is_some_and(|category| category.serves_people());
        for (feed, list) in lists {
            if !serves_people || list.category.is_none_or(|category| category.serves_people()) {
                found.raise(&list.flags, feed);
            }
        }
    }
}

fn record(source: &Source, ip: IpAddr) -> Option<Record<'_>> {
    match &source.data {
        Data::Networks(table) => table.get(ip),
        Data::Mmdb(database) => database.get(ip),
        Data::Crawler(_) | Data::Addresses(_) | Data::Asns(_) | Data::Domains(_) | Data::Keys(_) => None,
    }
}
