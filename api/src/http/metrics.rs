//! What this process counts of its own requests.

use std::{sync::OnceLock, time::Duration};

use axum::http::StatusCode;
use prometheus_client::metrics::{
    counter::Counter,
    family::Family,
    histogram::{Histogram, exponential_buckets},
};

pub type Labels<const N: usize> = [(&'static str, String); N];

/// What this process has counted itself. The rest is read from the log at each scrape.
pub struct Metrics {
    pub requests: Family<Labels<2>, Counter>,
    pub durations: Family<Labels<1>, Histogram, fn() -> Histogram>,
}

impl Default for Metrics {
    fn default() -> Self {
        let histogram = || Histogram::new(exponential_buckets(0.000_5, 2.0, 14));
        Self { requests: Family::default(), durations: Family::new_with_constructor(histogram) }
    }
}

impl Metrics {
    /// `route` is a pattern of the router's, so there are few of them.
    pub(crate) fn of_route(&self, route: &str) -> RouteMetrics {
        let durations = self.durations.get_or_create_owned(&[("route", route.to_owned())]);
        RouteMetrics { route: route.to_owned(), requests: self.requests.clone(), durations, success: OnceLock::new() }
    }
}

/// Counts a success without looking up its labels.
pub(crate) struct RouteMetrics {
    route: String,
    requests: Family<Labels<2>, Counter>,
    durations: Histogram,
    success: OnceLock<(StatusCode, Counter)>,
}

impl RouteMetrics {
    pub fn count(&self, status: StatusCode, took: Duration) {
        let counter = || {
            self.requests.get_or_create_owned(&[("route", self.route.clone()), ("status", status.as_str().to_owned())])
        };
        match status.is_success().then(|| self.success.get_or_init(|| (status, counter()))) {
            Some((usual, counter)) if *usual == status => counter.inc(),
            _ => counter().inc(),
        };
        self.durations.observe(took.as_secs_f64());
    }
}
