//! Extractors whose refusals are [`ApiError`]s.

use std::{borrow::Cow, sync::Arc, time::Duration};

use axum::{
    body::Bytes,
    extract::{self, FromRequest, FromRequestParts, Request},
    http::{
        HeaderMap,
        header::{self, AsHeaderName},
        request::Parts,
    },
};
use futures_util::StreamExt;
use schemas::text::{MAX_USER_AGENT, clip};
use serde::de::DeserializeOwned;
use service::ServiceError;

use crate::{
    ApiError,
    admission::{FREE_BODY_BYTES, Ticket},
    client::Client,
};

/// A client that is still sending when the connection closes never sees the refusal, so this much more of a refused
/// body is read and thrown away.
const DISCARDED_BYTES: usize = 16 << 20;
const MAX_JSON_BYTES: usize = 1 << 20;

/// A header's value, if it is text.
pub fn header(headers: &HeaderMap, name: impl AsHeaderName) -> Option<&str> {
    str::from_utf8(headers.get(name)?.as_bytes()).ok()
}

pub fn header_lines<'a>(headers: &'a HeaderMap, name: &str) -> Vec<&'a str> {
    headers.get_all(name).iter().filter_map(|line| line.to_str().ok()).collect()
}

/// Whatever its bytes.
pub fn user_agent(headers: &HeaderMap) -> Option<Cow<'_, str>> {
    let bytes = headers.get(header::USER_AGENT)?.as_bytes();
    Some(match ingest::json::decode(bytes) {
        Cow::Borrowed(text) => clip(text, MAX_USER_AGENT).into(),
        Cow::Owned(text) => clip(&text, MAX_USER_AGENT).to_owned().into(),
    })
}

/// How long a body may take to arrive. The server gives it to each request as an extension.
#[derive(Clone, Copy)]
pub struct BodyWait(pub Duration);

impl Default for BodyWait {
    fn default() -> Self {
        Self(Duration::from_secs(30))
    }
}

/// A body of at most `LIMIT` bytes, whatever its content type.
pub struct Body<const LIMIT: usize>(pub Bytes);

impl<S: Sync, const LIMIT: usize> FromRequest<S> for Body<LIMIT> {
    type Rejection = ApiError;

    async fn from_request(request: Request, _: &S) -> Result<Self, ApiError> {
        if let Some(coding) = header(request.headers(), header::CONTENT_ENCODING).filter(|c| *c != "identity") {
            return Err(ApiError::invalid(format!("`Content-Encoding` {coding:?} is not taken; send the body plain")));
        }
        let wait = request.extensions().get::<BodyWait>().copied().unwrap_or_default().0;
        let ticket = request.extensions().get::<Arc<Ticket>>().cloned();
        let client = Client::of(request.extensions()).cloned();
        client.iter().for_each(|client| client.begin_waiting());
        ticket.iter().for_each(|ticket| ticket.await_body(client.as_ref().is_some_and(|client| client.is_known())));
        let admit = |length| match &ticket {
            _ if length > LIMIT => Err(ServiceError::TooLarge(LIMIT).into()),
            Some(ticket) => ticket.grow_to(length),
            None => Ok(()),
        };
        let mut chunks = request.into_body().into_data_stream();
        let read = async {
            let (mut body, mut length) = (Ok(Vec::new()), 0);
            while let Some(chunk) = chunks.next().await.filter(|_| length <= LIMIT + DISCARDED_BYTES) {
                let chunk = chunk.map_err(|error| ApiError::invalid(format!("the body broke off: {error}")))?;
                length += chunk.len();
                // From here on the ticket counts the body, or it is thrown away.
                client.iter().filter(|_| length > FREE_BODY_BYTES).for_each(|client| client.forget(chunk.len()));
                let Ok(kept) = &mut body else { continue };
                match admit(length) {
                    Ok(()) => kept.extend_from_slice(&chunk),
                    Err(refusal) => {
                        body = Err(refusal);
                        ticket.iter().for_each(|ticket| ticket.release_body());
                    }
                }
            }
            body.map(|body| Self(body.into()))
        };
        let late = |_| ApiError::invalid(format!("the body did not arrive within {wait:?}"));
        let body = tokio::time::timeout(wait, read).await.map_err(late)??;
        if let Some(client) = client {
            client.end_waiting();
            client.release();
        }
        ticket.map_or(Ok(()), |ticket| ticket.resume()).map(|()| body)
    }
}

pub struct Json<T>(pub T);

impl<S: Sync, T: DeserializeOwned> FromRequest<S> for Json<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, state: &S) -> Result<Self, ApiError> {
        let Body::<MAX_JSON_BYTES>(body) = Body::from_request(request, state).await?;
        let value = ingest::json::parse(&body)?;
        serde_json::from_value(value).map(Self).map_err(ApiError::invalid)
    }
}

pub struct Path<T>(pub T);

impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for Path<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        let path = extract::Path::from_request_parts(parts, state).await;
        path.map(|path| Self(path.0)).map_err(|refusal| ApiError::invalid(refusal.body_text()))
    }
}

pub struct Query<T>(pub T);

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, ApiError> {
        let query = extract::Query::try_from_uri(&parts.uri);
        query.map(|query| Self(query.0)).map_err(|refusal| ApiError::invalid(refusal.body_text()))
    }
}
