//! `POST /api/v1/check`, which the drop-in script calls.

use axum::{
    Json,
    extract::State,
    http::{HeaderMap, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
};
use control::Thresholds;
use engine::Outcome;
use ingest::check::{DropInRequest, MAX_BODY_BYTES, read_body};
use schemas::{Decision, KeyKind, Verdict};
use serde::Serialize;
use service::{Allowance, Browser};
use utoipa::ToSchema;
use utoipa_axum::routes;
use web::{
    ApiError, ClientIp,
    extract::{Body, header, user_agent},
};

use crate::http::{
    auth::{from_browser, key_in_page},
    state::{App, Routes},
};

const EXPOSED: &str = "This page holds a secret key, so that key is public, and now works for /api/v1/check only. Use \
                       the publishable key here, and make a new secret key for your server.";

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(drop_in_check))
}

#[derive(Serialize, ToSchema)]
struct DropInVerdict {
    /// `ham`, `review` or `spam`.
    verdict: &'static str,
    /// Under 30 for ham, from 70 for spam.
    score: u8,
    id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    warning: Option<&'static str>,
}

/// Check a form from a page
#[utoipa::path(
    post,
    path = "/api/v1/check",
    request_body(content((DropInRequest = "application/json"), (DropInRequest = "application/x-www-form-urlencoded"))),
    responses((status = 200, description = "The verdict", body = DropInVerdict))
)]
async fn drop_in_check(
    State(app): App,
    ClientIp(ip): ClientIp,
    headers: HeaderMap,
    Body(body): Body<MAX_BODY_BYTES>,
) -> Result<Response, ApiError> {
    let body = read_body(&body, header(&headers, CONTENT_TYPE), &DropInRequest::SHAPE)?;
    let request = DropInRequest::read(&body)?;
    let key = key_in_page(&app, request.key, &headers).await?;
    let is_browser = from_browser(&headers);
    let user_agent = user_agent(&headers).unwrap_or_default();
    let browser = is_browser.then_some(Browser { ip, user_agent: &user_agent });
    let over_limit = if key.is_secret() { None } else { app.meter.limit_address(&key.project_id, ip).err() };
    let verdict = |Outcome { hit, verdict, .. }| {
        let (name, score) = on_the_scale(&verdict, app.control.state().policy(&key.project_id).document.thresholds);
        let warning = (is_browser && key.kind == KeyKind::Secret).then_some(EXPOSED);
        DropInVerdict { verdict: name, score, id: hit.id, warning }
    };
    let Some(refusal) = over_limit else {
        return Ok(Json(verdict(app.check_drop_in(&key, &request, browser, Allowance::Within).await?)).into_response());
    };
    // The script lets a form through after a failure, so it has to be told that this is none.
    let judged = match app.meter.has_room_for_flood(&key.project_id, ip) {
        true => app.check_drop_in(&key, &request, browser, Allowance::Exceeded).await.ok(),
        false => None,
    };
    Ok(ApiError::from(refusal).with_metadata(Flood { flood: judged.map(verdict) }))
}

/// Added to the `metadata` of the 429 that an address over its limit gets.
#[derive(Serialize)]
struct Flood {
    /// Null if the submission was neither judged nor recorded.
    flood: Option<DropInVerdict>,
}

/// Stretches the score so that the thresholds land on 30 and 70. Where a rule has decided, it stays in that band.
fn on_the_scale(verdict: &Verdict, Thresholds { review, block }: Thresholds) -> (&'static str, u8) {
    let (name, from, to, low, high, highest) = match verdict.decision {
        Decision::Allow => ("ham", 0.0, review, 0.0, 30.0, 29.0),
        Decision::Review => ("review", review, block, 30.0, 70.0, 69.0),
        Decision::Block => ("spam", block, 1.0, 70.0, 100.0, 100.0),
    };
    let way = if to > from { (verdict.score - from) / (to - from) } else { 0.0 };
    (name, f64::clamp((low + way * (high - low)).round(), low, highest) as u8)
}

#[cfg(test)]
mod tests {
    use schemas::Decision::*;

    use super::*;

    #[test]
    fn the_thresholds_land_on_30_and_70_and_a_rules_decision_keeps_its_band() {
        let scale = |score, decision, review, block| {
            on_the_scale(&Verdict { score, decision, ..Verdict::default() }, Thresholds { review, block }).1
        };
        let scores =
            [(0.0, Allow), (0.199, Allow), (0.2, Review), (0.35, Review), (0.499, Review), (0.5, Block), (1.0, Block)];
        assert_eq!(scores.map(|(score, decision)| scale(score, decision, 0.2, 0.5)), [0, 29, 30, 50, 69, 70, 100]);
        assert_eq!(
            [scale(1.0, Allow, 0.2, 0.5), scale(0.1, Block, 0.2, 0.5), scale(1.0, Block, 1.0, 1.0)],
            [29, 70, 70]
        );
    }
}
