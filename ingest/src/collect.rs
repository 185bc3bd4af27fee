//! What the beacon sends: to `/v1/collect`, or in a form's hidden field.

use std::net::IpAddr;

use schemas::{
    Beacon, ClientSignals, DEFAULT_ACTION, Hit, HitKind, SeenHeaders, Source, ids,
    text::{MAX_LABEL, clip},
};
use utoipa::ToSchema;

use crate::{Invalid, hostname, json::Object, page, session, signals, token::Tokens};

pub const MAX_BYTES: usize = 32 << 10;

/// What the request says besides its body.
pub struct Visitor<'a> {
    pub ip: Option<IpAddr>,
    pub user_agent: String,
    pub origin: Option<&'a str>,
    pub seen: SeenHeaders,
}

/// What the beacon sends. Its signals about the browser are further fields, which belong to the script.
#[derive(ToSchema)]
pub struct Pageview<'a> {
    /// The publishable key.
    pub key: Option<&'a str>,
    /// From `/v1/handshake`.
    token: Option<&'a str>,
    /// From `/v1/probe`.
    probe: Option<&'a str>,
    #[schema(example = "https://shop.example/pricing")]
    url: Option<&'a str>,
    referrer: Option<&'a str>,
    action: Option<&'a str>,
    form_id: Option<&'a str>,
    /// The value of the `_fs` cookie. A visitor can write anything into a cookie, so a bad one is no error.
    session: Option<&'a str>,
    #[schema(ignore, value_type = Object)]
    client: ClientSignals,
}

impl<'a> Pageview<'a> {
    pub fn read(body: &Object<'a>) -> Result<Self, Invalid> {
        Ok(Self {
            key: body.filled("key")?,
            token: body.filled("token")?,
            probe: body.filled("probe")?,
            client: signals::parse(body)?,
            url: body.filled("url")?.or(body.filled("path")?),
            referrer: body.filled("referrer")?,
            action: body.filled("action")?,
            form_id: body.filled("form_id")?,
            session: body.filled("session").unwrap_or_default(),
        })
    }

    /// The token, the probe and the script's own signals.
    pub(crate) fn beacon(self, tokens: &Tokens) -> Beacon {
        let seen = self.probe.and_then(|probe| tokens.open_probe(probe));
        Beacon { token: tokens.read(self.token), seen, client: self.client }
    }

    pub fn hit(self, tokens: &Tokens, visitor: Visitor, keep_query: bool) -> Hit {
        let Self { url, referrer, action, form_id, session, .. } = self;
        let mut beacon = self.beacon(tokens);
        beacon.seen.get_or_insert(visitor.seen);
        let (host, path) = page::split(url.unwrap_or_default(), keep_query);
        let label = |text: &str| clip(text, MAX_LABEL).to_owned();
        Hit {
            id: ids::timed("col_", tokens.now_ms),
            project_id: tokens.project_id.to_owned(),
            source: Source::Beacon,
            kind: if beacon.client.is_form() { HitKind::FormSubmit } else { HitKind::PageView },
            occurred_at: tokens.now_ms,
            received_at: tokens.now_ms,
            trusted: true,
            action: label(action.unwrap_or(DEFAULT_ACTION)),
            form_id: form_id.map(label),
            ip: visitor.ip,
            user_agent: Some(visitor.user_agent),
            hostname: host.or_else(|| hostname(visitor.origin.filter(|origin| *origin != "null")?)).unwrap_or_default(),
            path,
            referrer: page::referrer(referrer.unwrap_or_default(), keep_query),
            beacon: Some(Box::new(beacon)),
            session: session::of_cookie(tokens, session),
            ..Hit::default()
        }
    }
}
