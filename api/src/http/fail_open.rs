//! Lets a request through `/v1/decide` after a fault of ours, and tells the operator without a line for each.

use std::{
    collections::HashMap,
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use axum::{
    http::{HeaderName, StatusCode},
    response::{IntoResponse, Response},
};
use prometheus_client::metrics::{counter::Counter, family::Family};
use web::ApiError;

use super::metrics::Labels;

pub const DECIDE_PATH: &str = "/v1/decide";
pub const ACTION: HeaderName = HeaderName::from_static("x-formshield-action");
const ERROR: HeaderName = HeaderName::from_static("x-formshield-error");
const QUIET: Duration = Duration::from_secs(10);

pub struct FailOpen {
    errors: Family<Labels<1>, Counter>,
    /// When each code was last logged.
    logged: Mutex<HashMap<&'static str, Instant>>,
}

impl FailOpen {
    pub fn new(errors: Family<Labels<1>, Counter>) -> Self {
        Self { errors, logged: Mutex::default() }
    }

    pub fn answer(&self, fault: &ApiError) -> Response {
        let code = fault.status_and_code().1;
        self.errors.get_or_create(&[("code", code.to_owned())]).inc();
        self.log(code, fault);
        (StatusCode::NO_CONTENT, [(ERROR, code), (ACTION, "pass")]).into_response()
    }

    fn log(&self, code: &'static str, fault: &ApiError) {
        let mut logged = self.logged.lock().unwrap_or_else(PoisonError::into_inner);
        if logged.get(code).is_some_and(|at| at.elapsed() < QUIET) {
            return;
        }
        logged.insert(code, Instant::now());
        drop(logged);
        let cause = match fault {
            ApiError::MissingKey => "the proxy has to send a secret key in `X-FormShield-Key`".to_owned(),
            other => other.internal_cause().map_or_else(|| other.to_string(), str::to_owned),
        };
        tracing::warn!(code, "/v1/decide is letting requests through unchecked: {cause}");
    }
}
