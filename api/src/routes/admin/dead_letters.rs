//! Records that a stage could not handle.

use axum::{
    extract::State,
    routing::{get, post},
};
use serde::{Deserialize, Serialize};
use stream::dead_letters;
use web::{ApiResult, Envelope};

use crate::http::state::{App, Routes};

const MAX_LISTED: usize = 100;

pub(super) fn routes() -> Routes {
    Routes::new().route("/dead-letters", get(list)).route("/dead-letters/retry", post(retry))
}

#[derive(Serialize, Deserialize)]
pub struct DeadLetters {
    pub total: u64,
    /// The oldest hundred.
    pub letters: Vec<Letter>,
}

#[derive(Serialize, Deserialize)]
pub struct Letter {
    pub at: i64,
    pub stage: String,
    pub error: String,
    pub topic: String,
    pub partition: i32,
    pub offset: i64,
    pub bytes: usize,
}

async fn list(State(app): App) -> ApiResult<DeadLetters> {
    let letters = dead_letters::list(app.log.as_ref(), MAX_LISTED).await?.into_iter().map(|letter| {
        let schemas::DeadLetter { at, stage, error, topic, partition, offset, value, .. } = letter;
        Letter { at, stage, error, topic, partition, offset, bytes: value.len() }
    });
    Ok(Envelope::data(DeadLetters { total: dead_letters::count(app.log.as_ref()).await?, letters: letters.collect() }))
}

async fn retry(State(app): App) -> ApiResult<u64> {
    Ok(Envelope::data(dead_letters::retry(app.log.as_ref()).await?))
}
