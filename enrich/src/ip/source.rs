//! One feed's data, as it is held in memory.

use std::net::IpAddr;

use schemas::IpFlag;

use super::{
    AsnCategory,
    mmdb::Mmdb,
    ranges::{RangeMap, RangeSet},
    record::{Country, Record},
};
use crate::{bot::SigningKey, email::lists::DomainList};

#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub rank: Rank,
    pub dated_ms: i64,
    pub entries: usize,
    pub data: Data,
}

/// Where two sources disagree, the first here wins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// A file that the operator supplied.
    Local,
    Downloaded,
    BuiltIn,
    /// One of MaxMind's test databases, whose records are made up.
    Example,
}

#[derive(Debug)]
pub enum Data {
    Crawler(CrawlerList),
    Addresses(Box<AddressList>),
    Asns(AsnList),
    Networks(NetworkTable),
    Mmdb(Box<Mmdb>),
    Domains(DomainList),
    Keys(Vec<SigningKey>),
}

/// The ranges that a crawler's operator publishes.
#[derive(Debug)]
pub struct CrawlerList {
    ranges: RangeSet,
    dated_ms: i64,
}

impl CrawlerList {
    pub(crate) fn new(ranges: RangeSet, dated_ms: i64) -> Self {
        Self { ranges, dated_ms }
    }

    pub fn contains(&self, ip: IpAddr) -> bool {
        self.ranges.contains(ip)
    }

    /// When the list was last known to be the operator's current one.
    pub fn dated_ms(&self) -> i64 {
        self.dated_ms
    }
}

/// Addresses that share some flags.
#[derive(Debug)]
pub struct AddressList {
    pub members: RangeSet,
    pub flags: Vec<IpFlag>,
    /// The members that are also a CDN's edges.
    pub edges: RangeSet,
    pub provider: Option<String>,
    /// Indexes into `region_names`.
    pub regions: RangeMap<u32>,
    pub region_names: Vec<String>,
    /// The AS that all members belong to.
    pub asn: Option<u32>,
}

impl AddressList {
    pub fn region(&self, ip: IpAddr) -> Option<&str> {
        self.region_names.get(self.regions.get(ip)? as usize).map(String::as_str)
    }
}

/// Autonomous systems that share some flags.
#[derive(Debug)]
pub struct AsnList {
    /// Sorted.
    pub asns: Vec<u32>,
    pub flags: Vec<IpFlag>,
    pub category: Option<AsnCategory>,
}

/// Maps addresses to their AS and country.
#[derive(Debug)]
pub struct NetworkTable {
    /// Indexes into `networks`.
    pub ranges: RangeMap<u32>,
    pub networks: Vec<Network>,
}

#[derive(Debug)]
pub struct Network {
    pub asn: Option<u32>,
    pub org: Option<Box<str>>,
    pub country: Option<Country>,
}

impl NetworkTable {
    pub fn get(&self, ip: IpAddr) -> Option<Record<'_>> {
        let network = self.networks.get(self.ranges.get(ip)? as usize)?;
        Some(Record { asn: network.asn, org: network.org.as_deref(), country: network.country, flags: Vec::new() })
    }
}
