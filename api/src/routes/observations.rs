//! `GET /v1/observations` and `GET /v1/observations/{id}`.

use axum::extract::State;
use control::Scope;
use schemas::{text::clip, time::now_ms};
use serde::Serialize;
use service::{Observation, ServiceError};
use sink::{Cursor, Filter};
use utoipa::{
    IntoParams, PartialSchema, ToSchema,
    openapi::{
        Required,
        path::{Parameter, ParameterBuilder, ParameterIn},
    },
};
use utoipa_axum::routes;
use web::{
    ApiError, ApiResult, Envelope,
    extract::{Path, Query},
};

use crate::http::{
    auth::SecretKey,
    state::{App, Routes},
};

const DEFAULT_LIMIT: usize = 50;
const MAX_LIMIT: usize = 1_000;

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(list_observations)).routes(routes!(get_observation))
}

#[derive(Serialize, ToSchema)]
struct ObservationPage {
    observations: Vec<Observation>,
    /// Null on the last page.
    next_cursor: Option<String>,
}

/// The filters, for the OpenAPI document.
struct Filters;

impl IntoParams for Filters {
    fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<Parameter> {
        let describe = |&(name, about): &(&str, &str)| {
            let parameter = ParameterBuilder::new().name(name).parameter_in(ParameterIn::Query);
            parameter.required(Required::False).description(Some(about)).schema(Some(String::schema())).build()
        };
        Filter::PARAMETERS.iter().map(describe).collect()
    }
}

/// List the project's observations, newest first
#[utoipa::path(
    get,
    path = "/v1/observations",
    tag = "observations",
    params(
        ("limit" = Option<u16>, Query, description = "50 by default", minimum = 1, maximum = 1000),
        ("cursor" = Option<String>, Query, description = "The `next_cursor` of the page before"),
        Filters,
    ),
    responses((status = 200, description = "One page", body = Envelope<ObservationPage>)),
)]
async fn list_observations(
    State(app): App,
    SecretKey(key): SecretKey,
    Query(query): Query<Vec<(String, String)>>,
) -> ApiResult<ObservationPage> {
    let (mut limit, mut cursor, mut filters) = (DEFAULT_LIMIT, None, Vec::new());
    for (name, text) in &query {
        match (name.as_str(), text.trim()) {
            ("limit" | "cursor", "") => {}
            ("limit", text) => limit = read_limit(text)?,
            ("cursor", text) => cursor = Some(read_cursor(text)?),
            (name, _) => filters.push((name, text.as_str())),
        }
    }
    let filter = Filter::parse(filters, now_ms()).map_err(ApiError::invalid)?;
    let bill = app.meter.charge(&key, Scope::Observations, 0)?;
    let page =
        app.store()?.observations(&key.project_id, &filter, cursor, limit).await.map_err(ServiceError::of_own_query)?;
    let observations = page.observations.into_iter().map(Observation::from).collect();
    let next_cursor = page.next.map(|cursor| cursor.to_string());
    Ok(Envelope::data(ObservationPage { observations, next_cursor }).billed(bill))
}

/// Get one observation
#[utoipa::path(
    get,
    path = "/v1/observations/{id}",
    tag = "observations",
    params(("id" = String, Path, description = "The `request_id` that the caller got")),
    responses((status = 200, description = "The observation", body = Envelope<Observation>)),
)]
async fn get_observation(State(app): App, SecretKey(key): SecretKey, Path(id): Path<String>) -> ApiResult<Observation> {
    let bill = app.meter.charge(&key, Scope::Observations, 0)?;
    let stored =
        app.store()?.observation(&key.project_id, &id).await.map_err(ServiceError::of_own_query)?.ok_or_else(|| {
            let id = clip(&id, 80);
            ApiError::not_found(format!(
                "this project has no observation {id:?}; a new one takes a moment to be stored"
            ))
        })?;
    Ok(Envelope::data(stored.into()).billed(bill))
}

fn read_limit(text: &str) -> Result<usize, ApiError> {
    text.parse().ok().filter(|limit| (1..=MAX_LIMIT).contains(limit)).ok_or_else(|| {
        ApiError::invalid(format!("`limit`: {:?} is not a whole number from 1 to {MAX_LIMIT}", clip(text, 64)))
    })
}

fn read_cursor(text: &str) -> Result<Cursor, ApiError> {
    text.parse().map_err(|why| ApiError::invalid(format!("`cursor`: {why}")))
}
