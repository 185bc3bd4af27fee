//! A stored observation: read from the view's columns, and serialized as the API and exports show it.

use clickhouse::Row;
use schemas::time::rfc3339;
use serde::{Deserialize, Serialize, Serializer};
use utoipa::ToSchema;

/// Makes the nested values out of their columns.
pub(super) const NESTED: &str =
    "WITH (browser, os, device, bot_kind, bot_name) AS ua, (asn, as_org, country, ip_flags) AS ip_profile";

/// The columns of `formshield.observations`, with the user agent's and the address's nested.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, Row, ToSchema)]
pub struct StoredObservation {
    pub id: String,
    pub project_id: String,
    #[serde(serialize_with = "time")]
    #[schema(value_type = String, format = DateTime)]
    pub occurred_at: i64,
    #[serde(serialize_with = "time")]
    #[schema(value_type = String, format = DateTime)]
    pub received_at: i64,
    pub source: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub action: String,
    pub form_id: Option<String>,
    pub hostname: String,
    pub path: String,
    pub referrer: String,
    pub user_agent: String,
    pub ip: Option<String>,
    pub score: f64,
    pub decision: String,
    pub served_decision: Option<String>,
    pub decided_by: Option<String>,
    pub reasons: Vec<String>,
    #[serde(serialize_with = "object")]
    #[schema(value_type = HashMap<String, f64>)]
    pub shares: Vec<(String, f64)>,
    pub policy_version: i64,
    pub ua: StoredAgent,
    pub bot_id: Option<String>,
    pub bot_operator: Option<String>,
    pub bot_category: Option<String>,
    pub bot_group: Option<String>,
    pub bot_verified: Option<bool>,
    pub bot_evidence: Option<String>,
    pub ip_profile: StoredProfile,
    pub trusted: bool,
    pub method: Option<String>,
    pub status: Option<u16>,
    pub import_id: Option<String>,
    pub line: Option<i64>,
    pub line_cut: bool,
    pub hits_1m: u16,
    pub pages_1m: u16,
    pub submissions_1m: u16,
    pub forms_1m: u16,
    pub submissions_10m: u16,
    pub pages_10m: u16,
    pub errors_10m: u16,
    pub missing_10m: u16,
    pub probes_10m: u16,
    pub is_probe: bool,
    pub tells: Vec<String>,
    pub fingerprint: Option<String>,
    pub time_on_page_ms: Option<i64>,
    pub session_id: Option<String>,
    pub account_id: Option<String>,
    pub fields: Vec<StoredField>,
    pub email: Option<String>,
    pub email_domain: Option<String>,
    pub language: Option<String>,
    pub content_flags: Vec<String>,
    pub spam_probability: Option<f64>,
    pub revision: i64,
    pub generation: i64,
    pub browser_version: Option<u16>,
    pub browser_age_days: Option<u16>,
    pub header_tells: Vec<String>,
    pub header_shape: Option<u32>,
    pub ja4: Option<String>,
    pub opens_page: bool,
    pub has_rendered: bool,
    pub held_pass: Option<String>,
}

type Text = Option<String>;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(from = "(Text, Text, Text, Text, Text)")]
pub struct StoredAgent {
    pub browser: Option<String>,
    pub os: Option<String>,
    pub device: Option<String>,
    pub bot_kind: Option<String>,
    pub bot_name: Option<String>,
}

impl From<(Text, Text, Text, Text, Text)> for StoredAgent {
    fn from((browser, os, device, bot_kind, bot_name): (Text, Text, Text, Text, Text)) -> Self {
        Self { browser, os, device, bot_kind, bot_name }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(from = "(Option<u32>, Text, Text, Vec<String>)")]
pub struct StoredProfile {
    pub asn: Option<u32>,
    pub as_org: Option<String>,
    pub country: Option<String>,
    pub ip_flags: Vec<String>,
}

impl From<(Option<u32>, Text, Text, Vec<String>)> for StoredProfile {
    fn from((asn, as_org, country, ip_flags): (Option<u32>, Text, Text, Vec<String>)) -> Self {
        Self { asn, as_org, country, ip_flags }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(from = "(String, String)")]
pub struct StoredField {
    pub name: String,
    pub value: String,
}

impl From<(String, String)> for StoredField {
    fn from((name, value): (String, String)) -> Self {
        Self { name, value }
    }
}

fn time<S: Serializer>(ms: &i64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&rfc3339(*ms))
}

fn object<S: Serializer>(pairs: &[(String, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}
