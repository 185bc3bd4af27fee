//! An observation as a row of `observation_versions`. A new column is a migration, a field and a line here.

use std::{borrow::Cow, fmt::Write, net::IpAddr, ops::RangeInclusive};

use control::Senders;
use schemas::{Field, HeaderTell, IpFlag, Scored, Share, Tell, time::rfc3339};
use serde::{Serialize, Serializer};

use crate::removal::seal;

/// What a `DateTime64` holds: the years 1900 to 2299.
pub(crate) const OCCURRED_MS: RangeInclusive<i64> = -2_208_988_800_000..=10_413_791_999_999;
/// The years 1970 to 2099. Any other time of arrival comes from a broken clock.
const RECEIVED_MS: RangeInclusive<i64> = 0..=4_102_444_799_999;

#[derive(Serialize, clickhouse::Row)]
pub(crate) struct ObservationRow<'a> {
    id: &'a str,
    project_id: &'a str,
    occurred_at: i64,
    received_at: i64,
    source: &'a str,
    #[serde(rename = "type")]
    kind: &'a str,
    action: &'a str,
    form_id: Option<&'a str>,
    hostname: &'a str,
    path: &'a str,
    referrer: &'a str,
    user_agent: &'a str,
    ip: Option<&'a str>,
    score: f64,
    decision: &'a str,
    served_decision: Option<&'a str>,
    reasons: &'a [Cow<'static, str>],
    browser: Option<&'a str>,
    os: Option<&'a str>,
    device: Option<&'a str>,
    bot_kind: Option<&'a str>,
    bot_name: Option<&'a str>,
    bot_id: Option<&'a str>,
    bot_operator: Option<&'a str>,
    bot_category: Option<&'a str>,
    bot_group: Option<&'a str>,
    bot_verified: Option<bool>,
    bot_evidence: Option<&'a str>,
    asn: Option<u32>,
    as_org: Option<&'a str>,
    country: Option<&'a str>,
    #[serde(serialize_with = "flag_names")]
    ip_flags: &'a [IpFlag],
    policy_version: i64,
    decided_by: Option<&'a str>,
    #[serde(serialize_with = "share_map")]
    shares: &'a [Share],
    method: Option<&'a str>,
    status: Option<u16>,
    trusted: bool,
    import_id: Option<&'a str>,
    line: Option<i64>,
    line_cut: bool,
    hits_1m: u16,
    pages_1m: u16,
    submissions_1m: u16,
    forms_1m: u16,
    submissions_10m: u16,
    pages_10m: u16,
    errors_10m: u16,
    missing_10m: u16,
    probes_10m: u16,
    is_probe: bool,
    #[serde(serialize_with = "tell_names")]
    tells: &'a [Tell],
    fingerprint: Option<&'a str>,
    time_on_page_ms: Option<i64>,
    session_id: Option<&'a str>,
    account_id: Option<&'a str>,
    #[serde(serialize_with = "field_map")]
    fields: &'a [Field],
    email: Option<&'a str>,
    email_domain: Option<&'a str>,
    language: Option<&'a str>,
    content_flags: &'a [String],
    spam_probability: Option<f64>,
    ip_seal: u64,
    email_seal: u64,
    revision: i64,
    generation: i64,
    browser_version: Option<u16>,
    browser_age_days: Option<u16>,
    #[serde(serialize_with = "header_tell_names")]
    header_tells: &'a [HeaderTell],
    header_shape: Option<u32>,
    ja4: Option<&'a str>,
    opens_page: bool,
    has_rendered: bool,
    held_pass: Option<&'a str>,
}

impl<'a> ObservationRow<'a> {
    /// Borrows everything. `scratch` takes the address as text. The error says why the hit cannot be stored.
    pub fn new(
        Scored { hit, facts, verdict }: &'a Scored,
        senders: &Senders,
        scratch: &'a mut String,
    ) -> Result<Self, String> {
        let (agent, bot, line) = (&facts.agent, facts.bot.as_ref(), hit.log_line.as_ref());
        let browser = facts.browser.as_deref();
        let (submission, form) = (hit.submission.as_deref(), facts.form.as_deref());
        let (email, content) = form.map_or((None, None), |form| (form.email.as_ref(), form.content.as_ref()));
        Ok(Self {
            id: &hit.id,
            project_id: &hit.project_id,
            occurred_at: time("occurred_at", hit.occurred_at, OCCURRED_MS)?,
            received_at: time("received_at", hit.received_at, RECEIVED_MS)?,
            source: hit.source.as_str(),
            kind: hit.kind.type_name(),
            action: &hit.action,
            form_id: hit.form_id.as_deref(),
            hostname: &hit.hostname,
            path: &hit.path,
            referrer: &hit.referrer,
            user_agent: hit.user_agent.as_deref().unwrap_or_default(),
            ip: hit.ip.map(|ip| address(ip, scratch)),
            score: verdict.score,
            decision: verdict.decision.as_str(),
            served_decision: hit.served.map(|decision| decision.as_str()),
            reasons: &verdict.reasons,
            browser: agent.browser.as_deref(),
            os: agent.os.as_deref(),
            device: agent.device.as_deref(),
            bot_kind: agent.bot_kind.as_deref(),
            bot_name: agent.bot_name.as_deref(),
            bot_id: bot.map(|bot| bot.id.as_str()),
            bot_operator: bot.map(|bot| bot.operator.as_str()),
            bot_category: bot.map(|bot| bot.category.as_str()),
            bot_group: bot.map(|bot| bot.group.as_str()),
            bot_verified: bot.and_then(|bot| bot.evidence.verified()),
            bot_evidence: bot.map(|bot| bot.evidence.as_str()),
            asn: facts.ip.asn,
            as_org: facts.ip.as_org.as_deref(),
            country: facts.ip.country.as_deref(),
            ip_flags: &facts.ip.flags,
            policy_version: verdict.policy_version,
            decided_by: verdict.decided_by.as_deref(),
            shares: &verdict.shares,
            method: hit.method.as_deref(),
            status: hit.status,
            trusted: hit.trusted,
            import_id: line.map(|line| line.import_id.as_str()),
            line: line.map(|line| line.number),
            line_cut: line.is_some_and(|line| line.cut),
            hits_1m: facts.rates.hits_1m,
            pages_1m: facts.rates.pages_1m,
            submissions_1m: facts.rates.submissions_1m,
            forms_1m: facts.rates.forms_1m,
            submissions_10m: facts.rates.submissions_10m,
            pages_10m: facts.rates.pages_10m,
            errors_10m: facts.rates.errors_10m,
            missing_10m: facts.rates.missing_10m,
            probes_10m: facts.rates.probes_10m,
            is_probe: facts.rates.is_probe,
            tells: browser.map_or(&[], |browser| &browser.tells),
            fingerprint: browser.and_then(|browser| browser.fingerprint.as_deref()),
            time_on_page_ms: browser.and_then(|browser| browser.time_on_page_ms),
            session_id: hit.session.as_ref().and_then(|session| session.id.as_deref()),
            account_id: hit.session.as_ref().and_then(|session| session.account.as_deref()),
            fields: submission.map_or(&[], |submission| &submission.fields),
            email: email.and_then(|email| email.address.as_deref()).or_else(|| submission?.email.as_deref()),
            email_domain: email.map(|email| email.domain.as_str()).filter(|domain| !domain.is_empty()),
            language: content.and_then(|content| content.language.as_deref()),
            content_flags: content.map_or(&[], |content| &content.flags),
            spam_probability: content.and_then(|content| content.spam_probability),
            ip_seal: senders.ip.as_deref().map_or(0, |sender| seal(sender, &hit.id)),
            email_seal: senders.email.as_deref().map_or(0, |sender| seal(sender, &hit.id)),
            revision: verdict.revision,
            generation: facts.generation,
            browser_version: agent.version,
            browser_age_days: facts.visit.browser_age_days,
            header_tells: &facts.visit.header_tells,
            header_shape: facts.visit.header_shape,
            ja4: hit.visitor.as_ref().map(|visitor| visitor.ja4.as_str()).filter(|ja4| !ja4.is_empty()),
            opens_page: facts.visit.opens_page,
            has_rendered: facts.visit.has_rendered,
            held_pass: hit.pass.map(|pass| pass.as_str()),
        })
    }
}

fn time(column: &str, ms: i64, range: RangeInclusive<i64>) -> Result<i64, String> {
    if range.contains(&ms) {
        return Ok(ms);
    }
    let [time, first, last] = [ms, *range.start(), *range.end()].map(rfc3339);
    Err(format!("{column} is {time}, and the store holds only {first} to {last}"))
}

fn address(ip: IpAddr, scratch: &mut String) -> &str {
    scratch.clear();
    write!(scratch, "{ip}").expect("a String takes any text");
    scratch
}

fn flag_names<S: Serializer>(flags: &[IpFlag], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(flags.iter().map(|flag| flag.as_str()))
}

fn tell_names<S: Serializer>(tells: &[Tell], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(tells.iter().map(|tell| tell.as_str()))
}

fn header_tell_names<S: Serializer>(tells: &[HeaderTell], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(tells.iter().map(|tell| tell.as_str()))
}

fn share_map<S: Serializer>(shares: &[Share], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(shares.iter().map(|share| (&share.signal, share.share)))
}

/// A `Map` in ClickHouse keeps its order, and a name that stands twice.
fn field_map<S: Serializer>(fields: &[Field], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(fields.iter().map(|field| (&field.name, &field.value)))
}
