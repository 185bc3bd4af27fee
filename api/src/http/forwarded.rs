//! Reads what a proxy says. All other headers are the visitor's, so none of them may cause a fault: that would be a
//! way past the check.

use std::{borrow::Cow, sync::Arc};

use axum::http::{HeaderMap, HeaderName, header::REFERER};
use control::Key;
use ingest::{
    decide::{Asked, Visitor},
    signature,
    token::Tokens,
    visitor::Forwarding,
};
use schemas::{Hit, Signature, VisitorHeaders};
use service::Services;
use web::{
    ApiError,
    extract::{header, header_lines, user_agent},
    peer::lines,
};

use super::auth::usable_key;

const KEY: HeaderName = HeaderName::from_static("x-formshield-key");
pub(crate) const PASS_COOKIE: &str = "_fs_pass";
const FOR: &str = "x-forwarded-for";
const HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
const URI: HeaderName = HeaderName::from_static("x-forwarded-uri");
const METHOD: HeaderName = HeaderName::from_static("x-forwarded-method");

pub(crate) fn key(app: &Services, headers: &HeaderMap) -> Result<Arc<Key>, ApiError> {
    // `Authorization` and `Origin` are meant for the site.
    usable_key(app, header(headers, KEY), &HeaderMap::new())
}

/// The secret key vouches for the proxy, so its own address does not matter.
pub(crate) fn visitor(app: &Services, headers: &HeaderMap) -> Visitor {
    let host = text(headers, HOST);
    Visitor {
        ip: app.proxies.walk(None, lines(headers, FOR), FOR),
        user_agent: user_agent(headers).unwrap_or_default().into_owned(),
        hostname: host.rsplit(',').next().and_then(ingest::hostname).unwrap_or_default(),
    }
}

pub(crate) fn hit(app: &Services, headers: &HeaderMap, tokens: &Tokens, keep_query: bool) -> Hit {
    let asked = Asked {
        method: header(headers, METHOD),
        uri: &text(headers, URI),
        referrer: &text(headers, REFERER),
        fetch_dest: header(headers, "sec-fetch-dest"),
    };
    let hit = ingest::decide::hit(tokens.project_id, visitor(app, headers), &asked, keep_query, tokens.now_ms);
    Hit { signatures: signatures(headers, &asked), visitor: visitor_headers(headers), ..hit }
}

/// A proxy with an older config lets a visitor set these, so none of them can lower a score.
fn visitor_headers(headers: &HeaderMap) -> Option<Box<VisitorHeaders>> {
    let forwarding = Forwarding {
        visitor_headers: header(headers, "x-formshield-visitor-headers"),
        scheme: header(headers, "x-forwarded-proto"),
        http_version: header(headers, "x-formshield-http-version"),
        ja4: header(headers, "x-formshield-ja4"),
        tls_ciphers: header(headers, "x-formshield-tls-ciphers").map(Cow::from),
    };
    // A value that is no text was still sent.
    ingest::visitor::keep(
        headers.iter().map(|(name, value)| (name.as_str(), value.to_str().unwrap_or("?"))),
        &forwarding,
    )
}

fn signatures(headers: &HeaderMap, asked: &Asked) -> Option<Box<[Signature]>> {
    headers.get("signature-input")?;
    let nearest = |name| Some(header_lines(headers, name).pop()?.rsplit(',').next()?.trim());
    signature::read(&signature::Request {
        method: asked.method.unwrap_or("GET"),
        scheme: nearest("x-forwarded-proto").unwrap_or("https"),
        host: nearest("x-forwarded-host")?,
        target: asked.uri,
        headers: &|name| header_lines(headers, name),
    })
}

/// The last line, which is the nearest proxy's, whatever its bytes.
fn text(headers: &HeaderMap, name: HeaderName) -> Cow<'_, str> {
    headers.get_all(name).iter().next_back().map(|line| String::from_utf8_lossy(line.as_bytes())).unwrap_or_default()
}
