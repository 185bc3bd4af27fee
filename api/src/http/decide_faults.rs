//! Tells the proxy and the operator of the faults of `/v1/decide`, without a line in the log for each.

use std::{
    collections::HashMap,
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use axum::{
    http::{HeaderName, HeaderValue, StatusCode},
    response::{IntoResponse, Response},
};
use engine::EngineError;
use prometheus_client::metrics::{counter::Counter, family::Family};
use web::ApiError;

use super::metrics::Labels;

pub const ACTION: HeaderName = HeaderName::from_static("x-formshield-action");
const ERROR: HeaderName = HeaderName::from_static("x-formshield-error");
const QUIET: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct DecideFaults {
    /// By code, the requests that were let through with no verdict.
    pub unchecked: Family<Labels<1>, Counter>,
    /// Requests that got their verdict before their hit was known to be durable.
    pub unrecorded: Counter,
    /// When each kind was last logged.
    logged: Mutex<HashMap<&'static str, Instant>>,
}

impl DecideFaults {
    /// The answer to a request that cannot be judged.
    pub fn fail_open(&self, fault: &ApiError) -> Response {
        let code = fault.status_and_code().1;
        self.unchecked.get_or_create(&[("code", code.to_owned())]).inc();
        if self.is_time_to_log(code) {
            let cause = match fault {
                ApiError::MissingKey => "the proxy has to send a secret key in `X-FormShield-Key`".to_owned(),
                other => other.internal_cause().map_or_else(|| other.to_string(), str::to_owned),
            };
            tracing::warn!(code, "/v1/decide is letting requests through unchecked: {cause}");
        }
        (StatusCode::NO_CONTENT, [(ERROR, code), (ACTION, "pass")]).into_response()
    }

    pub fn mark_unrecorded(&self, response: &mut Response, cause: &EngineError) {
        self.unrecorded.inc();
        response.headers_mut().insert(ERROR, HeaderValue::from_static("SERVICE_UNAVAILABLE"));
        if self.is_time_to_log("unrecorded") {
            tracing::warn!("/v1/decide is judging requests whose hits may not be recorded: {cause}");
        }
    }

    fn is_time_to_log(&self, kind: &'static str) -> bool {
        let mut logged = self.logged.lock().unwrap_or_else(PoisonError::into_inner);
        let is_time = logged.get(kind).is_none_or(|at| at.elapsed() >= QUIET);
        if is_time {
            logged.insert(kind, Instant::now());
        }
        is_time
    }
}
