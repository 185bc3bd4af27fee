//! Lists of addresses and ranges.

use std::{collections::HashMap, net::IpAddr};

use ipnet::IpNet;

use super::{counts::EntryCounts, text};
use crate::{
    feeds::FeedConfig,
    ip::{
        ranges::{Range, RangeBuilder},
        source::AddressList,
    },
};

/// What a provider's document says about a range.
#[derive(Clone, Copy, Default)]
pub struct Labels<'a> {
    pub region: Option<&'a str>,
    pub service: Option<&'a str>,
}

pub struct Collector<'a> {
    config: &'a FeedConfig,
    members: RangeBuilder<()>,
    edges: RangeBuilder<()>,
    regions: RangeBuilder<u32>,
    region_indexes: HashMap<String, u32>,
    region_names: Vec<String>,
}

impl<'a> Collector<'a> {
    pub fn new(config: &'a FeedConfig) -> Self {
        Self {
            config,
            members: RangeBuilder::default(),
            edges: RangeBuilder::default(),
            regions: RangeBuilder::default(),
            region_indexes: HashMap::new(),
            region_names: Vec::new(),
        }
    }

    pub fn add(&mut self, range: Range, labels: Labels) {
        self.members.add(range, ());
        if self.config.cdn_services.iter().flatten().any(|service| Some(service.as_str()) == labels.service) {
            self.edges.add(range, ());
        }
        if let Some(region) =
            labels.region.filter(|region| !region.is_empty() && !region.eq_ignore_ascii_case("global"))
        {
            let index = self.region_indexes.get(region).copied().unwrap_or_else(|| {
                let index = self.region_names.len() as u32;
                self.region_indexes.insert(region.to_owned(), index);
                self.region_names.push(region.to_owned());
                index
            });
            self.regions.add(range, index);
        }
    }

    /// Each line starts with an entry. The other columns are ignored, but for a count that the feed asks for.
    pub fn add_lines(&mut self, content: &str, counts: &mut EntryCounts) {
        for (number, line) in text::lines(content) {
            let mut words = text::words(line);
            let range = words.next().and_then(parse_range);
            let enough = match self.config.min_count {
                Some(least @ 2..) => {
                    words.next().and_then(|count| count.parse::<u32>().ok()).map(|count| count >= least)
                }
                _ => Some(true),
            };
            counts.count(range.is_some() && enough.is_some(), Some(number), line);
            if let (Some(range), Some(true)) = (range, enough) {
                self.add(range, Labels::default());
            }
        }
    }

    pub fn finish(self) -> AddressList {
        AddressList {
            members: self.members.build(),
            flags: self.config.flags.clone().unwrap_or_default(),
            edges: self.edges.build(),
            provider: self.config.provider.clone(),
            regions: self.regions.build(),
            region_names: self.region_names,
            asn: self.config.asn,
        }
    }
}

/// Reads a CIDR range, `first-last`, or an address, which may be a proxy's `scheme://user@address:port`.
pub fn parse_range(entry: &str) -> Option<Range> {
    let range = if let Ok(ip) = entry.parse::<IpAddr>() {
        Range::between(ip, ip)?
    } else if let Ok(net) = entry.parse::<IpNet>() {
        net.into()
    } else if let Some(ip) = proxy_address(entry) {
        Range::between(ip, ip)?
    } else {
        let (first, last) = entry.split_once('-')?;
        Range::between(first.parse().ok()?, last.parse().ok()?)?
    };
    (!range.is_too_wide()).then_some(range)
}

fn proxy_address(entry: &str) -> Option<IpAddr> {
    let authority = entry.split_once("://").map_or(entry, |(_, rest)| rest.trim_end_matches('/'));
    schemas::address::parse(authority.rsplit('@').next()?)
}
