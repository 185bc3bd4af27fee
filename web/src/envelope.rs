//! The one shape of an answer.

use std::time::Instant;

use axum::{
    http::{
        HeaderName, HeaderValue, StatusCode,
        header::{CACHE_CONTROL, CONTENT_TYPE},
    },
    response::{IntoResponse, Response},
};
use schemas::{ids, time::now_ms};
use serde::{Deserialize, Serialize};
use service::{Bill, RateLimit};
use utoipa::ToSchema;

pub type NoStore = [(HeaderName, &'static str); 1];
/// For an answer that is good for one visitor, which no cache may keep.
pub const NO_STORE: NoStore = [(CACHE_CONTROL, "no-store")];

tokio::task_local! {
    /// When the request in hand came in.
    pub static STARTED: Instant;
}

/// Exactly one of `data` and `error` is set.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Envelope<T> {
    pub version: String,
    #[schema(required)]
    pub data: Option<T>,
    #[schema(required)]
    pub error: Option<ErrorBody>,
    pub metadata: Metadata,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct ErrorBody {
    pub code: String,
    pub message: String,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Metadata {
    pub request_id: String,
    pub processing_time_ms: u64,
    /// What the request cost.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub credits: Option<u32>,
    /// The limit that refused the request, or else the one that the key has least left of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ratelimit: Option<RateLimit>,
}

impl<T> Envelope<T> {
    pub fn data(data: T) -> Self {
        Self::new(Some(data), None)
    }

    pub fn billed(mut self, bill: Bill) -> Self {
        (self.metadata.credits, self.metadata.ratelimit) = (Some(bill.credits), bill.ratelimit);
        self
    }

    pub fn request_id(mut self, id: impl Into<String>) -> Self {
        self.metadata.request_id = id.into();
        self
    }

    pub fn new(data: Option<T>, error: Option<ErrorBody>) -> Self {
        let elapsed = STARTED.try_with(Instant::elapsed).unwrap_or_default();
        let metadata = Metadata {
            request_id: ids::timed("req_", now_ms()),
            processing_time_ms: u64::try_from(elapsed.as_millis()).unwrap_or(u64::MAX),
            credits: None,
            ratelimit: None,
        };
        Self { version: "1".to_owned(), data, error, metadata }
    }
}

impl<T: Serialize> Envelope<T> {
    /// The response, with the fields of the struct `extra` added to `metadata`.
    pub fn with_metadata(self, extra: impl Serialize) -> Response {
        #[derive(Serialize)]
        struct Both<E> {
            #[serde(flatten)]
            usual: Metadata,
            #[serde(flatten)]
            extra: E,
        }
        #[derive(Serialize)]
        struct Extended<T, E> {
            version: String,
            data: Option<T>,
            error: Option<ErrorBody>,
            metadata: Both<E>,
        }
        let Self { version, data, error, metadata } = self;
        json(&Extended { version, data, error, metadata: Both { usual: metadata, extra } })
    }
}

impl<T: Serialize> IntoResponse for Envelope<T> {
    fn into_response(self) -> Response {
        json(&self)
    }
}

/// Most answers fit the first buffer, which axum's `Json` would grow several times.
fn json(answer: &impl Serialize) -> Response {
    let mut body = Vec::with_capacity(1_024);
    if let Err(error) = serde_json::to_writer(&mut body, answer) {
        tracing::error!("an answer cannot be written: {error}");
        return StatusCode::INTERNAL_SERVER_ERROR.into_response();
    }
    let mut response = Response::new(body.into());
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    response
}
