//! Who is calling.

use std::sync::Arc;

use axum::{
    extract::{FromRequestParts, Request, State},
    http::{
        HeaderMap,
        header::{AUTHORIZATION, ORIGIN},
        request::Parts,
    },
    middleware::Next,
    response::Response,
};
use control::Key;
use ring::digest::{SHA256, digest};
use schemas::KeyKind;
use service::{KeyRefusal, Services};
use web::{ApiError, client::Client, extract::header};

use super::state::{Api, App};

fn bearer(headers: &HeaderMap) -> Result<&str, ApiError> {
    let value = header(headers, AUTHORIZATION).and_then(|value| value.trim().split_once(' '));
    let bearer = value.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
    bearer.map(|(_, key)| key.trim()).ok_or(ApiError::MissingKey)
}

/// The key that is `given`, or else the bearer's, if it is good to use from where the request came.
pub(crate) fn usable_key(app: &Services, given: Option<&str>, headers: &HeaderMap) -> Result<Arc<Key>, ApiError> {
    let given = given.map(str::trim).filter(|given| !given.is_empty());
    Ok(app.usable_key(given.map_or_else(|| bearer(headers), Ok)?, header(headers, ORIGIN))?)
}

/// `Sec-Fetch-Mode` alone proves nothing: Node's `fetch` sends it.
pub(crate) fn from_browser(headers: &HeaderMap) -> bool {
    headers.contains_key(ORIGIN) || ["sec-fetch-mode", "sec-fetch-site"].iter().all(|name| headers.contains_key(*name))
}

/// For a key that stands in a page or in its URLs. A secret one that a browser sends is public from then on.
pub(crate) async fn key_in_page(
    app: &Services,
    given: Option<&str>,
    headers: &HeaderMap,
) -> Result<Arc<Key>, ApiError> {
    let key = usable_key(app, given, headers)?;
    if !(key.is_secret() && from_browser(headers)) {
        return Ok(key);
    }
    app.control.expose_key(&key).await?;
    Ok(Arc::new(Key { exposed: true, ..Key::clone(&key) }))
}

pub(crate) fn publishable(key: Arc<Key>) -> Result<Arc<Key>, ApiError> {
    if key.kind == KeyKind::Publishable { Ok(key) } else { Err(KeyRefusal::NotPublishable.into()) }
}

/// A project's key of either kind.
pub(crate) struct AnyKey(pub Arc<Key>);

impl FromRequestParts<Api> for AnyKey {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Api) -> Result<Self, ApiError> {
        let key = usable_key(app, None, &parts.headers)?;
        if key.is_secret() {
            Client::vouch_for(&parts.extensions);
        }
        Ok(Self(key))
    }
}

/// A secret key that no browser has sent.
pub(crate) struct SecretKey(pub Arc<Key>);

impl FromRequestParts<Api> for SecretKey {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Api) -> Result<Self, ApiError> {
        match AnyKey::from_request_parts(parts, app).await?.0 {
            key if key.is_secret() => Ok(Self(key)),
            key if key.exposed => Err(KeyRefusal::Exposed.into()),
            _ => Err(KeyRefusal::NotSecret.into()),
        }
    }
}

pub(crate) async fn require_admin(State(app): App, request: Request, next: Next) -> Result<Response, ApiError> {
    // Comparing digests tells an observer of the timing nothing about the token.
    let [given, wanted] =
        [bearer(request.headers())?, app.admin_token()].map(|token| digest(&SHA256, token.as_bytes()));
    if given.as_ref() != wanted.as_ref() {
        return Err(KeyRefusal::Unknown.into());
    }
    Client::vouch_for(request.extensions());
    Ok(next.run(request).await)
}
