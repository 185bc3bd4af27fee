//! A hit as it came in.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use crate::{
    Beacon, ChallengeKind, Decision, Facts, Session, Signature, Submission, Verdict, VisitorHeaders, address,
    symbols::symbols, time::MINUTE_MS,
};

/// The action of a hit that names none.
pub const DEFAULT_ACTION: &str = "pageview";

symbols! {
    /// The way a hit came in.
    #[derive(Default)]
    Source {
        Beacon = "beacon",
        #[default]
        Report = "report",
        Import = "import",
        Check = "check",
        Decide = "decide",
    }
}

symbols! {
    #[derive(Default)]
    HitKind {
        #[default]
        PageView = "page_view",
        FormSubmit = "form_submit",
    }
}

symbols! {
    /// What a query says about its request. Anyone can add one, so it is only a claim.
    QueryMark {
        /// It holds an exploit.
        Probe = "probe",
        /// It names a picture or a style sheet.
        Asset = "asset",
        /// A page's script sends it.
        Script = "script",
        Feed = "feed",
        Webhook = "webhook",
        /// A mark of another schema version.
        Unknown = "unknown",
    }
}

impl HitKind {
    /// The value of an observation's `type`. An Avro symbol cannot hold the dot.
    pub const fn type_name(self) -> &'static str {
        match self {
            Self::PageView => "page.view",
            Self::FormSubmit => "form.submit",
        }
    }
}

/// Anything that comes in to be scored. Times are milliseconds since the epoch.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Hit {
    pub id: String,
    pub project_id: String,
    pub source: Source,
    pub kind: HitKind,
    pub occurred_at: i64,
    pub received_at: i64,
    /// False when anyone could have made the address up, as in a report under a publishable key.
    pub trusted: bool,
    pub action: String,
    pub form_id: Option<String>,
    /// Never an IPv4-mapped IPv6 address.
    pub ip: Option<IpAddr>,
    /// `None` when the source does not record agents, empty when the client sent none.
    pub user_agent: Option<String>,
    pub hostname: String,
    pub path: String,
    pub referrer: String,
    pub method: Option<String>,
    pub status: Option<u16>,
    pub log_line: Option<LogLine>,
    /// Set for a beacon's hit, and for a check that carries its signals.
    pub beacon: Option<Box<Beacon>>,
    pub submission: Option<Box<Submission>>,
    pub signatures: Option<Box<[Signature]>>,
    pub session: Option<Box<Session>>,
    /// What a waiting caller was told.
    pub served: Option<Decision>,
    /// The request's `Sec-Fetch-Dest`, if its source passes that on.
    pub fetch_dest: Option<String>,
    /// What a query showed that was dropped from `path`.
    pub query_marks: Vec<QueryMark>,
    pub visitor: Option<Box<VisitorHeaders>>,
    /// The good pass that came with a request at the gate.
    pub pass: Option<ChallengeKind>,
    /// Set on `hits` if a caller waited. The enrich stage takes it out.
    pub inline_answer: Option<Box<InlineAnswer>>,
}

/// What was found and judged while a caller waited. Later stages pass it on.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct InlineAnswer {
    pub facts: Facts,
    pub verdict: Verdict,
}

/// Where an imported hit stood in its access log.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct LogLine {
    /// Names the log by its content, so it stays the same when the file grows, moves or is gzipped.
    pub import_id: String,
    /// Counted from 1.
    pub number: i64,
    /// The line ended before its last field did.
    pub cut: bool,
}

impl Hit {
    /// Whether it is a line of a log that was imported long after it was written.
    pub fn is_history(&self) -> bool {
        self.source == Source::Import && self.received_at.saturating_sub(self.occurred_at) > 10 * MINUTE_MS
    }

    /// The partition key: the project and the client, so that one consumer sees all hits of an address.
    pub fn key(&self) -> Vec<u8> {
        let mut key = Vec::with_capacity(self.project_id.len() + 16);
        key.extend_from_slice(self.project_id.as_bytes());
        match self.ip.map(address::client) {
            Some(IpAddr::V4(ip)) => key.extend_from_slice(&ip.octets()),
            Some(IpAddr::V6(ip)) => key.extend_from_slice(&ip.octets()[..8]),
            None => key.extend_from_slice(self.id.as_bytes()),
        }
        key
    }
}

/// The client in a [`Hit::key`] of this project.
pub fn client_in_key(key: &[u8], project_id: &str) -> Option<IpAddr> {
    match key.strip_prefix(project_id.as_bytes())? {
        &[a, b, c, d] => Some([a, b, c, d].into()),
        prefix => Some(IpAddr::V6((u128::from(u64::from_be_bytes(prefix.try_into().ok()?)) << 64).into())),
    }
}
