//! What enrichment found out about a hit.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{BrowserFacts, FormFacts, SessionFacts, VisitFacts, symbols::symbols};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Facts {
    /// Of two sets of facts for one hit, the higher generation wins.
    pub generation: i64,
    pub ip: IpFacts,
    /// The project's verdict on the address, if it has given one.
    pub ip_marked_spam: Option<bool>,
    pub agent: Arc<AgentFacts>,
    /// Set when the agent names a bot of the registry.
    pub bot: Option<BotFacts>,
    pub rates: RateFacts,
    /// Set for a hit that came with the beacon's signals.
    pub browser: Option<Box<BrowserFacts>>,
    /// Set for the hit that resolves a session.
    pub session: Option<Box<SessionFacts>>,
    /// Set for a check.
    pub form: Option<Box<FormFacts>>,
    /// Set for a request of a kind that sites need, such as a webhook.
    pub service: Option<Box<ServiceFacts>>,
    pub visit: VisitFacts,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ServiceFacts {
    pub id: String,
    pub standing: ServiceStanding,
    /// A proxy serves it whatever the verdict, as with `robots.txt`.
    pub is_always_served: bool,
}

symbols! {
    /// Whether a request that looks like a service's is taken for one.
    ServiceStanding {
        Recognised = "recognised",
        /// The client is a crawler, a scanner or a driven browser, and is judged as that.
        Crawler = "crawler",
        /// The client has asked for more paths than the service does.
        TooManyPaths = "too_many_paths",
        /// The client has sent more requests in a minute than the service does.
        TooFast = "too_fast",
    }
}

impl Facts {
    pub fn is_verified_bot(&self) -> bool {
        self.bot.as_ref().is_some_and(|bot| bot.evidence.verified() == Some(true))
    }
}

/// What the client did in the minute, or the ten, up to and including this hit. All are 0 for a hit with no address.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RateFacts {
    /// Hits of any kind.
    pub hits_1m: u16,
    /// Hits that are neither assets nor calls to an API.
    pub pages_1m: u16,
    /// Form submissions, or POSTs to pages in a log.
    pub submissions_1m: u16,
    /// Submissions that are known to come from a form, which a POST in a log is not.
    pub forms_1m: u16,
    pub submissions_10m: u16,
    pub pages_10m: u16,
    /// Pages that got a 4xx.
    pub errors_10m: u16,
    /// Distinct pages that got a 404 or a 410.
    pub missing_10m: u16,
    /// Distinct probe paths.
    pub probes_10m: u16,
    /// This hit's own path is one that scanners try.
    pub is_probe: bool,
}

/// The profile of the client's address.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct IpFacts {
    pub asn: Option<u32>,
    pub as_org: Option<String>,
    /// ISO 3166-1 alpha-2.
    pub country: Option<String>,
    /// In the order of [`IpFlag::ALL`].
    pub flags: Vec<IpFlag>,
}

impl IpFacts {
    pub fn has(&self, flag: IpFlag) -> bool {
        self.flags.contains(&flag)
    }
}

symbols! {
    IpFlag {
        Datacenter = "datacenter",
        Hosting = "hosting",
        Isp = "isp",
        Mobile = "mobile",
        Cloud = "cloud",
        Proxy = "proxy",
        Vpn = "vpn",
        Tor = "tor",
        ResidentialProxy = "residential_proxy",
        Scanner = "scanner",
        /// A privacy relay that only real devices use, such as iCloud Private Relay.
        Relay = "relay",
        /// A CDN's edge: the address says nothing about the visitor behind it.
        Cdn = "cdn",
        /// Private, loopback or link-local.
        Private = "private",
        /// A flag of another schema version.
        Unknown = "unknown",
    }
}

/// The values of `bot_kind` and `bot_category` that scoring tells apart.
pub mod bot_kind {
    pub const AI_CRAWLER: &str = "ai_crawler";
    pub const SEARCH_CRAWLER: &str = "search_crawler";
    pub const SEO_TOOL: &str = "seo_tool";
    /// A driven browser.
    pub const AUTOMATION: &str = "automation";
    /// A tool that looks for vulnerabilities.
    pub const SCANNER: &str = "scanner";
}

/// What the user agent says.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct AgentFacts {
    pub browser: Option<String>,
    pub os: Option<String>,
    pub device: Option<String>,
    /// `None` for a person.
    pub bot_kind: Option<String>,
    pub bot_name: Option<String>,
    /// The major version of Chrome, Edge, Firefox or Safari.
    pub version: Option<u16>,
    /// It poses as a browser's, and no browser ever sent it.
    pub is_impossible: bool,
}

/// A named bot, and whether the hit really came from it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct BotFacts {
    pub id: String,
    pub name: String,
    pub operator: String,
    pub category: String,
    pub group: String,
    pub evidence: BotEvidence,
}

symbols! {
    /// What decided whether a bot is the one that it claims to be.
    BotEvidence {
        InRanges = "in_ranges",
        ReverseDns = "reverse_dns",
        Signature = "signature",
        OutsideRanges = "outside_ranges",
        NothingPublished = "nothing_published",
        NoAddress = "no_address",
        ListMissing = "list_missing",
        CdnEdge = "cdn_edge",
        PrivateAddress = "private_address",
        OperatorNetwork = "operator_network",
        OlderThanList = "older_than_list",
        DnsUnavailable = "dns_unavailable",
        DnsUnconfirmed = "dns_unconfirmed",
        /// This and the next three stand in the order of how far a signature got.
        Unsigned = "unsigned",
        SignatureKeyUnknown = "signature_key_unknown",
        SignatureExpired = "signature_expired",
        SignatureInvalid = "signature_invalid",
        Unknown = "unknown",
    }
}

impl BotEvidence {
    /// The value of `bot_verified`: proven, spoofed, or not known.
    pub const fn verified(self) -> Option<bool> {
        match self {
            Self::InRanges | Self::ReverseDns | Self::Signature => Some(true),
            Self::OutsideRanges => Some(false),
            _ => None,
        }
    }

    /// The evidence in plain words.
    pub const fn describe(self) -> &'static str {
        match self {
            Self::InRanges => "in the operator's published ranges",
            Self::ReverseDns => "confirmed by reverse DNS",
            Self::Signature => "signed by the operator",
            Self::OutsideRanges => "outside the operator's published ranges",
            Self::NothingPublished => "the operator offers no way to check",
            Self::NoAddress => "the hit has no address",
            Self::ListMissing => "the operator's ranges are not loaded",
            Self::CdnEdge => "the address is a CDN's edge",
            Self::PrivateAddress => "the address is private",
            Self::OperatorNetwork => "in the operator's network, but the list is from another time",
            Self::OlderThanList => "the hit is much older than the operator's list",
            Self::DnsUnavailable => "needs reverse DNS, which was off or gave no answer",
            Self::DnsUnconfirmed => "reverse DNS did not confirm it",
            Self::Unsigned => "needs a signature, and none that can be checked came with the hit",
            Self::SignatureKeyUnknown => "signed with a key that is not among the operator's loaded keys",
            Self::SignatureExpired => "the signature or its key was not valid at the hit's time",
            Self::SignatureInvalid => "the signature does not fit this request",
            Self::Unknown => "not known",
        }
    }
}
