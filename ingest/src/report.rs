//! The body of `POST /v1/report`: one report or a batch, as hits.

use std::net::IpAddr;

use schemas::{
    DEFAULT_ACTION, Hit, Signature, Source, ids,
    text::{MAX_LABEL, MAX_PATH, MAX_REFERRER, MAX_USER_AGENT, clip},
};
use serde_json::Value;
use utoipa::ToSchema;

use crate::{
    Invalid, hostname,
    json::{self, Object},
    redact,
    signature::{self, Headers, Request},
    visitor::VisitorPart,
};

pub const MAX_BATCH: usize = 1_000;
pub const ID_PREFIX: &str = "rpt_";

/// What the request says besides its body.
pub struct Sender<'a> {
    pub project_id: &'a str,
    /// The request came under a secret key.
    pub trusted: bool,
    pub user_agent: Option<&'a str>,
    pub origin: Option<&'a str>,
    /// Stand for the visitor's where a report has no `headers`.
    pub headers: Headers<'a>,
    pub received_at: i64,
}

pub enum Reports {
    One(Box<Hit>),
    Batch(Vec<Hit>),
}

/// One visit. Text that is too long is clipped.
#[derive(ToSchema)]
pub struct Report<'a> {
    /// By default, the request's own `User-Agent`.
    #[schema(example = "GPTBot/1.2")]
    ua: Option<&'a str>,
    #[schema(value_type = Option<String>, example = "203.0.113.7")]
    ip: Option<IpAddr>,
    /// By default, the host of `Origin`.
    hostname: Option<&'a str>,
    path: Option<&'a str>,
    /// By default, `pageview`.
    action: Option<&'a str>,
    referrer: Option<&'a str>,
    #[serde(flatten)]
    visitor: VisitorPart<'a>,
    /// By default, `GET`.
    method: Option<&'a str>,
}

/// One report, or a batch of up to 1,000.
#[derive(ToSchema)]
#[serde(untagged)]
pub enum ReportBody<'a> {
    One(Report<'a>),
    Batch(Vec<Report<'a>>),
}

impl<'a> ReportBody<'a> {
    fn read(body: &'a Value) -> Result<Self, Invalid> {
        match body {
            Value::Array(items) if items.len() > MAX_BATCH => {
                Err(Invalid(format!("a batch holds at most {MAX_BATCH} reports, and this one has {}", items.len())))
            }
            Value::Array(items) => {
                let reports = items.iter().enumerate().map(|(index, item)| {
                    Report::read(item).map_err(|Invalid(cause)| Invalid(format!("report at index {index}: {cause}")))
                });
                reports.collect::<Result<_, _>>().map(Self::Batch)
            }
            item => Report::read(item).map(Self::One),
        }
    }
}

pub fn parse(body: &[u8], sender: &Sender) -> Result<Reports, Invalid> {
    Ok(match ReportBody::read(&json::parse(body)?)? {
        ReportBody::One(report) => Reports::One(Box::new(report.hit(sender))),
        ReportBody::Batch(reports) => Reports::Batch(reports.iter().map(|report| report.hit(sender)).collect()),
    })
}

impl<'a> Report<'a> {
    fn read(item: &'a Value) -> Result<Self, Invalid> {
        let report = Object::new("a report", item)?;
        Ok(Self {
            hostname: report.filled("hostname")?,
            action: report.filled("action")?,
            ip: report.address("ip")?,
            ua: report.string("ua")?,
            path: report.string("path")?,
            referrer: report.string("referrer")?,
            visitor: VisitorPart::read(&report)?,
            method: report.filled("method").unwrap_or_default(),
        })
    }

    fn hit(&self, sender: &Sender) -> Hit {
        let url = |text: Option<&str>, max| redact::url(clip(text.unwrap_or_default(), max).to_owned());
        // A sandboxed or local page sends the origin "null".
        let site = self.hostname.or(sender.origin.filter(|origin| *origin != "null"));
        Hit {
            id: ids::timed(ID_PREFIX, sender.received_at),
            project_id: sender.project_id.to_owned(),
            source: Source::Report,
            occurred_at: sender.received_at,
            received_at: sender.received_at,
            trusted: sender.trusted,
            action: clip(self.action.unwrap_or(DEFAULT_ACTION), MAX_LABEL).to_owned(),
            ip: self.ip,
            user_agent: self.ua.or(sender.user_agent).map(|ua| clip(ua.trim(), MAX_USER_AGENT).to_owned()),
            hostname: site.and_then(hostname).unwrap_or_default(),
            path: url(self.path, MAX_PATH),
            referrer: url(self.referrer, MAX_REFERRER),
            method: self.method.map(|method| clip(method, MAX_LABEL).to_ascii_uppercase()),
            fetch_dest: self.visitor.fetch_dest(),
            visitor: self.visitor.kept(),
            signatures: self.signatures(site.unwrap_or_default(), sender),
            ..Hit::default()
        }
    }

    /// `site` is a host, or a URL with one.
    fn signatures(&self, site: &str, sender: &Sender) -> Option<Box<[Signature]>> {
        let lines = |name: &str| self.visitor.lines(name).unwrap_or_else(|| (sender.headers)(name));
        if lines("signature-input").is_empty() {
            return None;
        }
        let (scheme, host) = site.split_once("://").unwrap_or(("https", site));
        let (method, target) = (self.method.unwrap_or("GET"), self.path.unwrap_or_default().trim());
        signature::read(&Request { method, scheme, host: host.trim_end_matches('/'), target, headers: &lines })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(body: &str) -> Result<Vec<Hit>, String> {
        let origin = Some("https://Shop.example:8443");
        let sender = Sender {
            project_id: "p",
            trusted: false,
            user_agent: Some("node"),
            origin,
            headers: &|_| Vec::new(),
            received_at: 7,
        };
        match super::parse(body.as_bytes(), &sender).map_err(|error| error.0)? {
            Reports::One(hit) => Ok(vec![*hit]),
            Reports::Batch(hits) => Ok(hits),
        }
    }

    #[test]
    fn what_is_left_out_comes_from_the_request() {
        for body in ["", "{}", "\u{feff}{\"ua\": null, \"ip\": \"\", \"action\": \"\", \"extra\": 1}"] {
            let hit = parse(body).unwrap().remove(0);
            assert_eq!(hit.user_agent.as_deref(), Some("node"));
            assert_eq!((hit.hostname.as_str(), hit.action.as_str(), hit.ip), ("shop.example", "pageview", None));
        }
    }

    #[test]
    fn a_visitor_without_an_agent_does_not_get_the_servers() {
        assert_eq!(parse(r#"{"ua": ""}"#).unwrap()[0].user_agent.as_deref(), Some(""));
    }

    #[test]
    fn a_mapped_address_is_its_ipv4_address() {
        assert_eq!(parse(r#"{"ip": "::ffff:192.0.2.1"}"#).unwrap()[0].ip, "192.0.2.1".parse().ok());
    }

    #[test]
    fn long_text_is_clipped() {
        let hit = parse(&format!(r#"{{"path": "{}"}}"#, "é".repeat(MAX_PATH))).unwrap().remove(0);
        assert_eq!(hit.path.len(), MAX_PATH);
    }

    #[test]
    fn an_error_names_the_field_and_the_item() {
        assert_eq!(
            parse(r#"[{}, {"path": 5}]"#).unwrap_err(),
            "report at index 1: `path` must be a string, not a number"
        );
        assert!(parse(r#"{"ip": "192.0.2.1, 192.0.2.2"}"#).unwrap_err().starts_with("`ip` must be one IPv4"));
        assert!(parse("[[]]").unwrap_err().contains("must be a JSON object"));
        assert!(parse("{").unwrap_err().contains("line 1"));
        assert!(parse(&format!("[{}{{}}]", "{},".repeat(MAX_BATCH))).unwrap_err().contains("at most 1000"));
    }
}
