//! A request that a proxy asks about, as a hit.

use std::{borrow::Cow, net::IpAddr};

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use schemas::{
    DEFAULT_ACTION, Hit, HitKind, Source, ids, path,
    text::{MAX_LABEL, MAX_PATH, clip},
};

use crate::{page, query};

/// What the proxy says of its visitor.
pub struct Visitor {
    pub ip: Option<IpAddr>,
    pub user_agent: String,
    pub hostname: String,
}

/// What the visitor asked the proxy for.
pub struct Asked<'a> {
    pub method: Option<&'a str>,
    pub uri: &'a str,
    pub referrer: &'a str,
    pub fetch_dest: Option<&'a str>,
}

pub fn hit(project_id: &str, visitor: Visitor, asked: &Asked, keep_query: bool, now_ms: i64) -> Hit {
    Hit {
        id: ids::timed("dec_", now_ms),
        project_id: project_id.to_owned(),
        source: Source::Decide,
        kind: if asked.method == Some("POST") { HitKind::FormSubmit } else { HitKind::PageView },
        occurred_at: now_ms,
        received_at: now_ms,
        trusted: true,
        action: DEFAULT_ACTION.to_owned(),
        ip: visitor.ip,
        user_agent: Some(visitor.user_agent),
        hostname: visitor.hostname,
        path: page::split(&within_bounds(asked.uri), keep_query).1,
        query_marks: query::marks(clip(path::split(asked.uri).1, MAX_PATH)),
        fetch_dest: asked.fetch_dest.map(|dest| clip(dest, MAX_LABEL).to_owned()),
        referrer: page::referrer(asked.referrer, keep_query),
        method: asked.method.map(|method| clip(method, MAX_LABEL).to_owned()),
        ..Hit::default()
    }
}

/// A path that is too long to keep is resolved first, or padding such as `/x/../x/../` would push its end out of sight.
fn within_bounds(uri: &str) -> Cow<'_, str> {
    const ESCAPED: &AsciiSet = &CONTROLS.add(b'%').add(b'?').add(b'#').add(b' ');
    if path::split(uri).0.len() <= MAX_PATH {
        return uri.into();
    }
    utf8_percent_encode(&path::resolve(uri), ESCAPED).to_string().into()
}
