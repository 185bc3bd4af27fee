//! The `data` of an address's look-up.

use std::net::IpAddr;

use enrich::ip::{AsnCategory, IpProfile};
use schemas::{IpFacts, IpFlag};
use serde::Serialize;
use utoipa::ToSchema;

/// How far an AS's holder may be taken for the address's user. These rank the cases; they are not measured.
const OWN_NETWORK: f64 = 0.6;
const UNKNOWN_NETWORK: f64 = 0.5;
const CUSTOMERS_NETWORK: f64 = 0.3;

#[derive(Serialize, ToSchema)]
pub(super) struct IpLookup {
    #[schema(value_type = String)]
    pub ip: IpAddr,
    pub ip_version: u8,
    pub network: IpNetwork,
    pub location: IpLocation,
    #[serde(rename = "type")]
    pub kind: IpType,
    pub risk: IpRisk,
    /// What is true in `type` and `risk`, and `relay`, `cdn` or `private`.
    #[schema(value_type = Vec<String>)]
    pub flags: Vec<IpFlag>,
    /// Only with `include=company`, and then null where the AS is unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Company>)]
    pub company: Option<Option<Company>>,
}

#[derive(Default, Serialize, ToSchema)]
pub(super) struct IpNetwork {
    asn: Option<u32>,
    org: Option<String>,
    pub hostname: Option<String>,
    /// The hostname resolves back to the address.
    pub hostname_verified: Option<bool>,
    pub cloud_provider: Option<String>,
    pub cloud_region: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct IpLocation {
    country: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct IpType {
    datacenter: bool,
    hosting: bool,
    isp: bool,
    mobile: bool,
    cloud: bool,
}

#[derive(Serialize, ToSchema)]
pub(super) struct IpRisk {
    proxy: bool,
    vpn: bool,
    tor: bool,
    residential_proxy: bool,
    scanner: bool,
}

/// The holder of the address's AS.
#[derive(Serialize, ToSchema)]
pub(super) struct Company {
    name: String,
    /// Always null: no feed has it.
    website: Option<String>,
    /// The address's, which need not be the company's home.
    country: Option<String>,
    category: Option<&'static str>,
    /// From 0 to 1: how far the holder may be taken for the address's user.
    confidence: f64,
}

impl IpLookup {
    pub fn new(ip: IpAddr, IpFacts { asn, as_org, country, flags }: IpFacts) -> Self {
        let has = |flag| flags.contains(&flag);
        Self {
            ip,
            ip_version: if ip.is_ipv4() { 4 } else { 6 },
            network: IpNetwork { asn, org: as_org, ..IpNetwork::default() },
            location: IpLocation { country },
            kind: IpType {
                datacenter: has(IpFlag::Datacenter),
                hosting: has(IpFlag::Hosting),
                isp: has(IpFlag::Isp),
                mobile: has(IpFlag::Mobile),
                cloud: has(IpFlag::Cloud),
            },
            risk: IpRisk {
                proxy: has(IpFlag::Proxy),
                vpn: has(IpFlag::Vpn),
                tor: has(IpFlag::Tor),
                residential_proxy: has(IpFlag::ResidentialProxy),
                scanner: has(IpFlag::Scanner),
            },
            flags,
            company: None,
        }
    }
}

impl Company {
    pub fn of(IpProfile { facts, asn_category, .. }: &IpProfile) -> Option<Self> {
        let category = asn_category.or_else(|| facts.has(IpFlag::Hosting).then_some(AsnCategory::Hosting));
        Some(Self {
            name: facts.as_org.clone()?,
            website: None,
            country: facts.country.clone(),
            category: category.map(AsnCategory::as_str),
            confidence: match category {
                Some(AsnCategory::Education | AsnCategory::Scanner) => OWN_NETWORK,
                Some(AsnCategory::Isp | AsnCategory::Hosting | AsnCategory::Vpn) => CUSTOMERS_NETWORK,
                None => UNKNOWN_NETWORK,
            },
        })
    }
}
