//! Prometheus metrics, for the operator alone.

use std::sync::atomic::AtomicI64;

use axum::{extract::State, http::header::CONTENT_TYPE, response::IntoResponse, routing::get};
use prometheus_client::{
    encoding::text::encode,
    metrics::{counter::Counter, family::Family, gauge::Gauge},
    registry::Registry,
};
use schemas::time::{SECOND_MS, now_ms};
use service::{Services, Status};
use web::ApiError;

use crate::http::{
    metrics::Labels,
    state::{App, Routes},
};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(crate) fn routes() -> Routes {
    Routes::new().route("/metrics", get(metrics))
}

async fn metrics(State(app): App) -> Result<impl IntoResponse, ApiError> {
    let mut registry = Registry::with_prefix("formshield");
    registry.register("http_requests", "Requests answered", app.metrics().requests.clone());
    registry.register("http_request_duration_seconds", "Time to the answer's head", app.metrics().durations.clone());
    registry.register("decide_errors", "Requests that a fault let through", app.decide_faults().unchecked.clone());
    let unrecorded = app.decide_faults().unrecorded.clone();
    registry.register("decide_unrecorded", "Requests that were judged, and whose hits may be lost", unrecorded);
    let evicted = app.connections().evicted.clone();
    registry.register("http_connections_evicted", "Waiting connections that were closed to make room", evicted);
    let status = app.status().await;
    registry.register("log_up", "Whether the log answers", gauge(status.is_ok().into()));
    if let Ok(status) = status {
        register_status(&mut registry, &status);
        register_webhooks(&mut registry, &app).await;
    }
    let mut text = String::new();
    encode(&mut text, &registry).map_err(ApiError::internal)?;
    Ok(([(CONTENT_TYPE, OPEN_METRICS)], text))
}

fn gauge(value: i64) -> Gauge<i64, AtomicI64> {
    let gauge = Gauge::default();
    gauge.set(value);
    gauge
}

fn gauges<'a>(label: &'static str, values: impl Iterator<Item = (&'a String, i64)>) -> Family<Labels<1>, Gauge> {
    let family: Family<Labels<1>, Gauge> = Family::default();
    for (name, value) in values {
        family.get_or_create(&[(label, name.replace(['"', '\\'], "_"))]).set(value);
    }
    family
}

async fn register_webhooks(registry: &mut Registry, app: &Services) {
    let state = app.control.state();
    let (given_up, lags): (Family<Labels<1>, Counter>, Family<Labels<1>, Gauge>) = Default::default();
    for webhook in state.webhooks() {
        let labels = [("webhook", webhook.id.clone())];
        given_up.get_or_create(&labels).inc_by(webhook.given_up.unsigned_abs());
        if let Ok(lag) = app.webhooks.lag(webhook).await {
            lags.get_or_create(&labels).set(lag as i64);
        }
    }
    let states = state.webhooks().iter().map(|one| (&one.id, (one.failure.is_none() && !one.gone).into()));
    registry.register("webhook_up", "Whether a webhook's latest attempt worked", gauges("webhook", states));
    registry.register("webhook_given_up", "Messages that will never be delivered", given_up);
    registry.register("webhook_lag", "Records of scored that a webhook has not been through", lags);
}

fn register_status(registry: &mut Registry, Status { stages, dead_letters, clickhouse, feeds, .. }: &Status) {
    let handled: Family<Labels<1>, Counter> = Family::default();
    for at in stages {
        handled.get_or_create(&[("stage", at.stage.clone())]).inc_by(at.done.values().sum::<i64>().unsigned_abs());
    }
    registry.register("stage_records", "Records that a stage has handled, in the whole installation", handled);
    registry.register(
        "stage_lag",
        "Records before a stage",
        gauges("stage", stages.iter().map(|at| (&at.stage, at.lag as i64))),
    );
    registry.register("dead_letters", "Dead letters that wait", gauge(*dead_letters as i64));
    if let Some(store) = clickhouse {
        registry.register("clickhouse_up", "Whether ClickHouse answers", gauge(store.ok.into()));
    }
    let ages = feeds.iter().filter_map(|feed| Some((&feed.name, (now_ms() - feed.dated_ms?) / SECOND_MS)));
    registry.register("feed_age_seconds", "The age of a feed's copy in use", gauges("feed", ages));
    let states = feeds.iter().map(|feed| (&feed.name, (feed.dated_ms.is_some() && !feed.has_failed()).into()));
    registry.register("feed_up", "Whether a feed has a copy and its last update worked", gauges("feed", states));
}
