//! Why a page cannot be shown. The guard puts the message into the layout.

use axum::{
    http::StatusCode,
    response::{IntoResponse, Response},
};
use web::ApiError;

#[derive(Debug, Clone)]
pub struct PageError {
    pub status: StatusCode,
    pub message: String,
}

pub type Shown = Result<Response, PageError>;

impl PageError {
    pub fn invalid(message: impl ToString) -> Self {
        Self { status: StatusCode::BAD_REQUEST, message: message.to_string() }
    }

    pub fn forbidden(message: &str) -> Self {
        Self { status: StatusCode::FORBIDDEN, message: message.to_owned() }
    }

    pub fn not_found(what: &str) -> Self {
        Self { status: StatusCode::NOT_FOUND, message: format!("there is no such {what}") }
    }

    /// As a sentence.
    pub fn sentence(&self) -> String {
        let mut chars = self.message.chars();
        let first = chars.next().into_iter().flat_map(char::to_uppercase);
        first.chain(chars.as_str().trim_end_matches('.').chars()).chain(['.']).collect()
    }
}

impl<E: Into<ApiError>> From<E> for PageError {
    fn from(error: E) -> Self {
        let error: ApiError = error.into();
        if let Some(cause) = error.internal_cause() {
            tracing::error!("{cause}");
        }
        Self { status: error.status(), message: error.to_string() }
    }
}

impl IntoResponse for PageError {
    fn into_response(self) -> Response {
        (self.status, axum::Extension(self)).into_response()
    }
}
