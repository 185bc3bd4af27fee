//! The visitor's own headers, and what is found out about a visit by a client that may only pose as a browser.

use serde::{Deserialize, Serialize};

use crate::symbols::symbols;

/// Empty text stands for what was not sent. Neither cookies nor credentials are ever here.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct VisitorHeaders {
    /// The caller forwards every header, so one that is missing was not sent.
    pub is_complete: bool,
    pub is_https: bool,
    pub http_version: String,
    pub ja4: String,
    /// Whether the offered ciphers hold one of RFC 8701's made-up values. `None` if they are not known.
    pub has_tls_grease: Option<bool>,
    pub accept: String,
    pub accept_language: String,
    pub accept_encoding: String,
    /// `Sec-CH-UA` and `Sec-CH-UA-Platform`.
    pub brands: String,
    pub platform: String,
    pub fetch_site: String,
    pub fetch_mode: String,
    /// The order of `User-Agent`, `Accept`, `Accept-Encoding` and `Accept-Language`, such as `uael`.
    pub order: String,
    pub marks: Vec<HeaderMark>,
}

symbols! {
    /// A header of which only the presence matters.
    HeaderMark {
        /// A CDN or another proxy has added one.
        Intermediary = "intermediary",
        /// It names a web page, and not an app.
        Referrer = "referrer",
        Prefetch = "prefetch",
        WebSocket = "web_socket",
        H2c = "h2c",
        Range = "range",
        /// A mark of another schema version.
        Unknown = "unknown",
    }
}

symbols! {
    /// What a visitor is asked to do before it gets a page. Also the pass that it earns.
    ChallengeKind {
        /// Keep a cookie and reload.
        Light = "light",
        /// Solve a proof of work.
        Work = "work",
    }
}

symbols! {
    /// A way in which a request differs from those of the browser that its agent names.
    HeaderTell {
        NoFetchMetadata = "no_fetch_metadata",
        NoLanguage = "no_language",
        ForeignAccept = "foreign_accept",
        ForeignHints = "foreign_hints",
        HintsVersion = "hints_version",
        HintsPlatform = "hints_platform",
        ForgedBrand = "forged_brand",
        ReferrerFromNowhere = "referrer_from_nowhere",
        ImpossibleFetch = "impossible_fetch",
        H2cUpgrade = "h2c_upgrade",
        NoHints = "no_hints",
        NoTlsGrease = "no_tls_grease",
        OddOrder = "odd_order",
        OddAccept = "odd_accept",
        ClaimsPrefetch = "claims_prefetch",
        /// A tell of another schema version.
        Unknown = "unknown",
    }
}

impl HeaderTell {
    /// Whether that browser never shows it. A setting or a virus scanner can cause each of the others.
    pub const fn is_contradiction(self) -> bool {
        !matches!(
            self,
            Self::NoHints | Self::NoTlsGrease | Self::OddOrder | Self::OddAccept | Self::ClaimsPrefetch | Self::Unknown
        )
    }

    pub const fn describe(self) -> &'static str {
        match self {
            Self::NoFetchMetadata => "The Sec-Fetch headers are missing, which this browser sends over HTTPS.",
            Self::NoLanguage => "The request names no language.",
            Self::ForeignAccept => "The Accept header is another browser's or a library's.",
            Self::ForeignHints => "It has client hints, which this browser never sends.",
            Self::HintsVersion => "The client hints name another version than the agent.",
            Self::HintsPlatform => "The client hints name another system than the agent.",
            Self::ForgedBrand => "The made-up brand in the client hints is not the one that this version makes up.",
            Self::ReferrerFromNowhere => "It has a referrer, yet says that no page led here.",
            Self::ImpossibleFetch => "It asks for a page in a mode that only scripts and pictures have.",
            Self::H2cUpgrade => "It offers HTTP/2 without TLS, which no browser does.",
            Self::NoHints => "The client hints are missing, as they also are with JavaScript turned off.",
            Self::NoTlsGrease => "The TLS handshake is not this browser's, as also happens behind a virus scanner.",
            Self::OddOrder => "The headers stand in another order than this browser's.",
            Self::OddAccept => "It opens a page without asking for HTML.",
            Self::ClaimsPrefetch => "It has a referrer, and says that it is a prefetch to which no page led.",
            Self::Unknown => "A sign that only another version of FormShield knows.",
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct VisitFacts {
    /// The hit asks for a page: no asset, no call to an API and no service's request.
    pub opens_page: bool,
    /// With this hit or before it, the client has loaded a page's style or script, or has run the beacon.
    pub has_rendered: bool,
    /// The path is that of the hidden link.
    pub is_trapped: bool,
    /// For a post to a sign-in path, those of its address and agent in ten minutes, up to 255.
    pub sign_ins_10m: u16,
    /// Roughly, the days from the release of the agent's version to the hit.
    pub browser_age_days: Option<u16>,
    /// In the order of [`HeaderTell::ALL`].
    pub header_tells: Vec<HeaderTell>,
    /// A hash of the headers that a program keeps while it changes its agent. `None` unless all were forwarded.
    pub header_shape: Option<u32>,
    /// Set if the client first came during a surge that still lasts: what such a client is to be asked.
    pub surge: Option<ChallengeKind>,
    pub swarm: Option<Box<SwarmFacts>>,
    /// The end of a ban on the client.
    pub banned_until: Option<i64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SwarmFacts {
    pub id: String,
    /// Its addresses are in hosting networks, where few people are.
    pub is_hosted: bool,
}
