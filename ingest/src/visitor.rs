//! Keeps those of a visitor's headers that tell a browser from a program which poses as one.

use std::borrow::Cow;

use schemas::{
    HeaderMark, VisitorHeaders,
    text::{MAX_LABEL, clip},
};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::{Invalid, json::Object};

const MAX_VALUE_BYTES: usize = 256;

/// What the caller says of the visitor's connection, and of the headers that it forwards.
#[derive(Default, ToSchema)]
pub struct Forwarding<'a> {
    /// `all` if the headers are complete, so that one which is missing counts as evidence.
    pub visitor_headers: Option<&'a str>,
    /// `http` or `https`.
    pub scheme: Option<&'a str>,
    /// Such as `HTTP/2.0`.
    pub http_version: Option<&'a str>,
    pub ja4: Option<&'a str>,
    /// The ciphers that the visitor offered, as names or numbers.
    #[schema(value_type = Option<String>)]
    pub tls_ciphers: Option<Cow<'a, str>>,
}

/// The part of a report or of a check's metadata that is about the visitor's request.
#[derive(Default, ToSchema)]
pub struct VisitorPart<'a> {
    /// The visitor's own. Of `Cookie` and `Authorization` nothing is kept.
    #[schema(value_type = Option<BTreeMap<String, String>>)]
    pub headers: Option<&'a Map<String, Value>>,
    #[serde(flatten)]
    forwarding: Forwarding<'a>,
}

impl<'a> VisitorPart<'a> {
    pub(crate) fn read(object: &Object<'a>) -> Result<Self, Invalid> {
        let headers = match object.value("headers") {
            Some(Value::Object(headers)) => Some(headers),
            // PHP writes an empty object as an empty array.
            Some(other) if !other.as_array().is_some_and(Vec::is_empty) => {
                return Err(Invalid("`headers` must be an object of header names and values".to_owned()));
            }
            _ => None,
        };
        let text = |name| object.filled(name).unwrap_or_default();
        let listed = || object.value("tls_ciphers").filter(|it| it.is_array()).map(|list| list.to_string().into());
        let forwarding = Forwarding {
            visitor_headers: text("visitor_headers"),
            scheme: text("scheme"),
            http_version: text("http_version"),
            ja4: text("ja4"),
            tls_ciphers: text("tls_ciphers").map(Cow::from).or_else(listed),
        };
        Ok(Self { headers, forwarding })
    }

    /// `None` if there are no `headers`.
    pub(crate) fn lines(&self, name: &str) -> Option<Vec<&'a str>> {
        let values = self.headers?.iter().filter(|(has, _)| has.eq_ignore_ascii_case(name));
        Some(values.flat_map(|(_, value)| lines(value)).collect())
    }

    pub(crate) fn fetch_dest(&self) -> Option<String> {
        Some(clip(self.lines("sec-fetch-dest")?.first()?, MAX_LABEL).to_owned())
    }

    pub(crate) fn kept(&self) -> Option<Box<VisitorHeaders>> {
        let named =
            self.headers?.iter().filter_map(|(name, value)| Some((name.to_ascii_lowercase(), lines(value).next()?)));
        let mut kept = keep(named, &self.forwarding)?;
        // An object's order is its writer's.
        kept.order.clear();
        Some(kept)
    }
}

fn lines(value: &Value) -> impl Iterator<Item = &str> {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().filter_map(Value::as_str)
}

/// `headers` have their names in lower case, and stand in the order sent. `None` if they tell nothing.
pub fn keep<'a>(
    headers: impl Iterator<Item = (impl AsRef<str>, &'a str)>,
    forwarding: &Forwarding,
) -> Option<Box<VisitorHeaders>> {
    let label = |text: Option<&str>| clip(text.unwrap_or_default().trim(), MAX_LABEL).to_owned();
    let mut kept = VisitorHeaders {
        is_complete: forwarding.visitor_headers.is_some_and(|which| which.eq_ignore_ascii_case("all")),
        is_https: forwarding.scheme.is_some_and(|scheme| scheme.trim_end_matches(':').eq_ignore_ascii_case("https")),
        http_version: label(forwarding.http_version),
        ja4: label(forwarding.ja4),
        has_tls_grease: forwarding.tls_ciphers.as_deref().and_then(has_grease),
        ..VisitorHeaders::default()
    };
    for (name, value) in headers {
        let (place, field) = match name.as_ref() {
            "user-agent" => (Some('u'), None),
            "accept" => (Some('a'), Some(&mut kept.accept)),
            "accept-encoding" => (Some('e'), Some(&mut kept.accept_encoding)),
            "accept-language" => (Some('l'), Some(&mut kept.accept_language)),
            "sec-ch-ua" => (None, Some(&mut kept.brands)),
            "sec-ch-ua-platform" => (None, Some(&mut kept.platform)),
            "sec-fetch-site" => (None, Some(&mut kept.fetch_site)),
            "sec-fetch-mode" => (None, Some(&mut kept.fetch_mode)),
            other => {
                let new = mark(other, value).filter(|mark| !kept.marks.contains(mark));
                kept.marks.extend(new);
                continue;
            }
        };
        if let Some(field) = field.filter(|field| field.is_empty()) {
            field.push_str(clip(value.trim(), MAX_VALUE_BYTES));
        }
        let new = place.filter(|place| !kept.order.contains(*place));
        kept.order.extend(new);
    }
    let is_telling = kept.is_complete
        || kept.has_tls_grease.is_some()
        || [&kept.brands, &kept.fetch_site, &kept.ja4, &kept.http_version].iter().any(|text| !text.is_empty());
    is_telling.then(|| Box::new(kept))
}

fn mark(name: &str, value: &str) -> Option<HeaderMark> {
    const OF_CDNS: [&str; 8] = ["cf-", "x-amz", "cloudfront-", "fastly-", "akamai-", "x-azure-", "x-vercel-", "fly-"];
    Some(match name {
        "referer" if value.starts_with("http") => HeaderMark::Referrer,
        "sec-purpose" | "purpose" if value.contains("prefetch") => HeaderMark::Prefetch,
        "sec-websocket-version" => HeaderMark::WebSocket,
        "http2-settings" => HeaderMark::H2c,
        "range" => HeaderMark::Range,
        "via" | "cdn-loop" | "true-client-ip" | "x-varnish" => HeaderMark::Intermediary,
        _ if OF_CDNS.iter().any(|start| name.starts_with(start)) => HeaderMark::Intermediary,
        _ => return None,
    })
}

/// nginx writes a cipher that it has no name for as `0x1a1a`. `None` for a list of one, which is the chosen cipher.
fn has_grease(ciphers: &str) -> Option<bool> {
    let is_grease = |cipher: &&str| {
        let number = cipher.strip_prefix("0x").map_or_else(|| cipher.parse(), |hex| u16::from_str_radix(hex, 16));
        cipher.eq_ignore_ascii_case("grease") || number.is_ok_and(|n| n & 0x0f0f == 0x0a0a && n >> 8 == n & 0xff)
    };
    let listed = || ciphers.split([':', ',', ' ', '[', ']', '"']).filter(|cipher| !cipher.is_empty());
    listed().nth(1).map(|_| listed().any(|cipher| is_grease(&cipher)))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn grease_is_found_in_each_way_of_writing_ciphers() {
        for with in ["0x1a1a:TLS_AES_128_GCM_SHA256", "2570,4865", r#"["GREASE",4865]"#] {
            assert_eq!(has_grease(with), Some(true), "{with}");
        }
        assert_eq!(["0x1a2a:ECDHE-RSA-AES128-SHA", "[4865,4866]"].map(has_grease), [Some(false); 2]);
        assert_eq!(["", "TLS_AES_128_GCM_SHA256"].map(has_grease), [None; 2]);
    }

    #[test]
    fn cookies_and_credentials_are_not_kept_and_an_agent_alone_tells_nothing() {
        let kept = |body: Value| VisitorPart::read(&Object::new("it", &body).unwrap()).unwrap().kept();
        let headers = json!({"Cookie": "hush", "Authorization": "hush", "Accept-Language": ["nl"], "User-Agent": "a"});
        assert_eq!(kept(json!({"headers": headers})), None);
        assert_eq!(kept(json!({"visitor_headers": "all"})), None);
        let all = kept(json!({"headers": headers, "visitor_headers": "all", "scheme": "https"})).unwrap();
        assert!(all.is_complete && all.is_https && all.accept_language == "nl" && !format!("{all:?}").contains("hush"));
    }
}
