//! Every way in which a request can fail, and the status and code of each.

use axum::{
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::Serialize;
use service::{KeyRefusal, RateLimit, ServiceError};

use crate::{Envelope, ErrorBody};

/// The codes that a public route can fail with, for the OpenAPI document.
pub const FAILURES: [(StatusCode, &[&str]); 9] = [
    (StatusCode::BAD_REQUEST, &["VALIDATION_ERROR"]),
    (StatusCode::UNAUTHORIZED, &["MISSING_KEY", "INVALID_KEY", "EXPIRED_KEY"]),
    (
        StatusCode::FORBIDDEN,
        &[
            "KEY_DISABLED",
            "KEY_EXPOSED",
            "SECRET_KEY_REQUIRED",
            "PUBLISHABLE_KEY_REQUIRED",
            "SCOPE_REQUIRED",
            "ORIGIN_NOT_ALLOWED",
        ],
    ),
    (StatusCode::NOT_FOUND, &["NOT_FOUND"]),
    (StatusCode::PAYLOAD_TOO_LARGE, &["PAYLOAD_TOO_LARGE"]),
    (StatusCode::UNPROCESSABLE_ENTITY, &["MISSING_REQUIRED_DATA"]),
    (StatusCode::TOO_MANY_REQUESTS, &["QUOTA_EXCEEDED"]),
    (StatusCode::INTERNAL_SERVER_ERROR, &["INTERNAL_ERROR"]),
    (StatusCode::SERVICE_UNAVAILABLE, &["SERVICE_UNAVAILABLE"]),
];

#[derive(Debug, thiserror::Error)]
pub enum ApiError {
    #[error("send the key in a header: `Authorization: Bearer KEY`")]
    MissingKey,
    #[error("this route does not take that method; the `Allow` header lists those that it does")]
    MethodNotAllowed,
    #[error(transparent)]
    Service(ServiceError),
}

/// What a route with an envelope returns.
pub type ApiResult<T> = Result<Envelope<T>, ApiError>;

impl<E: Into<ServiceError>> From<E> for ApiError {
    fn from(error: E) -> Self {
        Self::Service(error.into())
    }
}

impl ApiError {
    pub fn invalid(message: impl ToString) -> Self {
        ServiceError::Validation(message.to_string()).into()
    }

    pub fn not_found(message: impl ToString) -> Self {
        ServiceError::NotFound(message.to_string()).into()
    }

    pub fn internal(cause: impl ToString) -> Self {
        ServiceError::Internal(cause.to_string()).into()
    }

    /// What went wrong inside the server, which is for its log and not for the caller.
    pub fn internal_cause(&self) -> Option<&str> {
        if let Self::Service(ServiceError::Internal(cause)) = self { Some(cause) } else { None }
    }

    fn limit(&self) -> Option<RateLimit> {
        use ServiceError::{AddressLimited, QuotaExceeded, RateLimited};
        match self {
            Self::Service(QuotaExceeded(limit) | RateLimited(limit) | AddressLimited(limit)) => Some(*limit),
            _ => None,
        }
    }

    pub fn status(&self) -> StatusCode {
        self.status_and_code().0
    }

    pub fn status_and_code(&self) -> (StatusCode, &'static str) {
        use {KeyRefusal::*, ServiceError::*};
        let error = match self {
            Self::MissingKey => return (StatusCode::UNAUTHORIZED, "MISSING_KEY"),
            Self::MethodNotAllowed => return (StatusCode::METHOD_NOT_ALLOWED, "METHOD_NOT_ALLOWED"),
            Self::Service(error) => error,
        };
        match error {
            Validation(_) => (StatusCode::BAD_REQUEST, "VALIDATION_ERROR"),
            Key(Unknown) => (StatusCode::UNAUTHORIZED, "INVALID_KEY"),
            Key(Expired) => (StatusCode::UNAUTHORIZED, "EXPIRED_KEY"),
            Key(Disabled) => (StatusCode::FORBIDDEN, "KEY_DISABLED"),
            Key(Exposed) => (StatusCode::FORBIDDEN, "KEY_EXPOSED"),
            Key(LacksScope(_)) => (StatusCode::FORBIDDEN, "SCOPE_REQUIRED"),
            Key(SecretRequired | NotSecret) => (StatusCode::FORBIDDEN, "SECRET_KEY_REQUIRED"),
            Key(NotPublishable) => (StatusCode::FORBIDDEN, "PUBLISHABLE_KEY_REQUIRED"),
            Key(OriginNotAllowed) => (StatusCode::FORBIDDEN, "ORIGIN_NOT_ALLOWED"),
            NotFound(_) => (StatusCode::NOT_FOUND, "NOT_FOUND"),
            Conflict(_) => (StatusCode::CONFLICT, "CONFLICT"),
            TooLarge(_) => (StatusCode::PAYLOAD_TOO_LARGE, "PAYLOAD_TOO_LARGE"),
            MissingData(_) => (StatusCode::UNPROCESSABLE_ENTITY, "MISSING_REQUIRED_DATA"),
            QuotaExceeded(_) | RateLimited(_) | AddressLimited(_) => (StatusCode::TOO_MANY_REQUESTS, "QUOTA_EXCEEDED"),
            Internal(_) => (StatusCode::INTERNAL_SERVER_ERROR, "INTERNAL_ERROR"),
            Unavailable(_) => (StatusCode::SERVICE_UNAVAILABLE, "SERVICE_UNAVAILABLE"),
        }
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        self.with_metadata(())
    }
}

impl ApiError {
    /// The response, with the fields of the struct `extra` added to `metadata`.
    pub fn with_metadata(self, extra: impl Serialize) -> Response {
        let (status, code) = self.status_and_code();
        let mut envelope =
            Envelope::<()>::new(None, Some(ErrorBody { code: code.to_owned(), message: self.to_string() }));
        if let Some(cause) = self.internal_cause() {
            tracing::error!(request_id = envelope.metadata.request_id, "{cause}");
        }
        envelope.metadata.ratelimit = self.limit();
        let wait = self.limit().map_or(1, |limit| limit.reset_in_seconds);
        let mut response = (status, envelope.with_metadata(extra)).into_response();
        match status {
            StatusCode::SERVICE_UNAVAILABLE | StatusCode::TOO_MANY_REQUESTS => {
                response.headers_mut().insert(header::RETRY_AFTER, wait.into())
            }
            StatusCode::UNAUTHORIZED => {
                response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))
            }
            _ => None,
        };
        response
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    async fn parts(error: impl Into<ApiError>) -> (axum::http::response::Parts, Value) {
        let (head, body) = error.into().into_response().into_parts();
        (head, serde_json::from_slice(&axum::body::to_bytes(body, usize::MAX).await.unwrap()).unwrap())
    }

    #[tokio::test]
    async fn an_internal_error_keeps_its_cause_from_the_caller() {
        let (head, body) = parts(ApiError::internal("/srv/private")).await;
        assert_eq!((head.status.as_u16(), body["error"]["code"].as_str()), (500, Some("INTERNAL_ERROR")));
        assert!(!body.to_string().contains("private"));
    }

    #[tokio::test]
    async fn an_outage_asks_the_caller_to_come_back() {
        let (head, body) = parts(ServiceError::Unavailable("the log is full".to_owned())).await;
        assert_eq!((head.status.as_u16(), body["error"]["code"].as_str()), (503, Some("SERVICE_UNAVAILABLE")));
        assert_eq!(head.headers[header::RETRY_AFTER], "1");
    }
}
