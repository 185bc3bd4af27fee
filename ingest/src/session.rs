//! The `_fs` cookie and a site's user ids, as the keyed hashes that stand for them.

use std::{net::IpAddr, ops::RangeInclusive};

use schemas::{
    Hit, Session, Source, ids,
    text::{MAX_USER_AGENT, clip},
};
use serde_json::Value;
use utoipa::ToSchema;

use crate::{Invalid, check::Shape, json::Object, token::Tokens};

const COOKIE_BYTES: RangeInclusive<usize> = 16..=128;

/// `None` for what cannot be the cookie, or all whose back end sends `undefined` would share a session.
fn id(tokens: &Tokens, cookie: &str) -> Option<String> {
    let is_cookie = COOKIE_BYTES.contains(&cookie.len())
        && cookie.bytes().all(|c| c.is_ascii_alphanumeric() || matches!(c, b'-' | b'_'));
    is_cookie.then(|| hash(tokens, "ses_", cookie))
}

pub fn account(tokens: &Tokens, external_user_id: &str) -> String {
    hash(tokens, "acc_", external_user_id)
}

/// The session of a hit from the browser.
pub(crate) fn of_cookie(tokens: &Tokens, cookie: Option<&str>) -> Option<Box<Session>> {
    Some(Box::new(Session { id: Some(id(tokens, cookie?)?), account: None }))
}

#[derive(ToSchema)]
pub struct ResolveRequest<'a> {
    /// The value of the `_fs` cookie. Empty for a visitor who has none.
    #[schema(example = "5f1c0e7a9b3d4c2e8a6f0b1d2c3e4f5a")]
    session: &'a str,
    /// The site's own id for the user. Only a keyed hash of it is stored.
    #[schema(min_length = 1, example = "user-1042")]
    external_user_id: String,
    /// By default, that of the session's newest hit.
    #[schema(value_type = Option<String>, example = "203.0.113.42")]
    ip: Option<IpAddr>,
    /// By default, that of the session's newest hit.
    user_agent: Option<&'a str>,
}

impl<'a> ResolveRequest<'a> {
    pub const SHAPE: Shape = Shape { fields: "ignored", own: &["session", "external_user_id", "ip", "user_agent"] };

    pub fn read(body: &'a Value) -> Result<Self, Invalid> {
        let body = Object::new("the body", body)?;
        let (cookie, ip) = (body.string("session")?, body.address("ip")?);
        if cookie.is_none() && ip.is_none() {
            return Err(Invalid(
                "`session` must be the value of the `_fs` cookie; for a visitor who has none, send \"\" or `ip`"
                    .to_owned(),
            ));
        }
        let external_user_id = match body.value("external_user_id") {
            Some(Value::String(id)) if !id.trim().is_empty() => id.trim().to_owned(),
            // Many sites number their users.
            Some(Value::Number(id)) if !id.is_f64() => id.to_string(),
            _ => return Err(Invalid("`external_user_id` must be your id for the user: text or a whole number".into())),
        };
        Ok(Self {
            session: cookie.unwrap_or_default().trim(),
            external_user_id,
            ip,
            user_agent: body.filled("user_agent")?,
        })
    }

    /// Each call is a hit, so what it links is kept, replayed and erased like any other.
    pub fn hit(&self, tokens: &Tokens) -> Hit {
        let session = Session { id: id(tokens, self.session), account: Some(account(tokens, &self.external_user_id)) };
        Hit {
            id: ids::timed("req_", tokens.now_ms),
            project_id: tokens.project_id.to_owned(),
            source: Source::Check,
            occurred_at: tokens.now_ms,
            received_at: tokens.now_ms,
            trusted: true,
            action: "session.resolve".to_owned(),
            ip: self.ip,
            user_agent: self.user_agent.map(|agent| clip(agent, MAX_USER_AGENT).to_owned()),
            session: Some(Box::new(session)),
            ..Hit::default()
        }
    }
}

fn hash(tokens: &Tokens, prefix: &str, text: &str) -> String {
    let digest = tokens.signer.digest(prefix, tokens.project_id, text);
    let start = digest.as_ref().first_chunk().copied().unwrap_or_default();
    format!("{prefix}{:032x}", u128::from_be_bytes(start))
}
