//! Read-only SQL.

use axum::{body::Body, extract::State, routing::post};
use futures_util::StreamExt;
use serde::{Deserialize, Serialize};
use web::{ApiError, extract::Json};

use crate::http::state::{App, Routes};

/// So much of a result is held back, so that most failures can still be answered as errors.
const HELD_BYTES: usize = 1 << 20;

pub(super) fn routes() -> Routes {
    Routes::new().route("/query", post(query))
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct QueryRequest {
    pub sql: String,
    /// One of ClickHouse's format names.
    pub format: String,
}

/// Streams the result as ClickHouse wrote it. A failure after the held bytes breaks the connection off.
async fn query(State(app): App, Json(request): Json<QueryRequest>) -> Result<Body, ApiError> {
    let mut chunks = Box::pin(app.store()?.query(&request.sql, &request.format).await?);
    let mut held = Vec::new();
    while held.len() < HELD_BYTES {
        match chunks.next().await.transpose()? {
            Some(chunk) => held.extend_from_slice(&chunk),
            None => return Ok(held.into()),
        }
    }
    let rest = chunks.inspect(|chunk| {
        if let Err(error) = chunk {
            tracing::warn!("a query failed after its first rows: {error}");
        }
    });
    Ok(Body::from_stream(futures_util::stream::iter([Ok(held.into())]).chain(rest)))
}
