//! `POST /v1/check` and `POST /v1/check/form`.

use std::{borrow::Cow, collections::BTreeMap};

use axum::{
    extract::State,
    http::{HeaderMap, header::CONTENT_TYPE},
};
use engine::Outcome;
use ingest::check::{CheckRequest, ForwardedForm, MAX_BODY_BYTES};
use schemas::{Facts, IpFlag};
use score::reasons::Reason;
use serde::Serialize;
use service::Bill;
use utoipa::ToSchema;
use utoipa_axum::routes;
use web::{
    ApiError, ApiResult, Envelope,
    extract::{Body, Query, header},
};

use super::content::Categories;
use crate::http::{
    auth::SecretKey,
    state::{App, Routes},
};

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(check)).routes(routes!(check_forwarded))
}

#[derive(Serialize, ToSchema)]
struct Checked {
    score: f64,
    confidence: f64,
    /// `allow`, `review` or `block`.
    decision: &'static str,
    #[schema(value_type = Vec<String>)]
    reasons: Vec<Cow<'static, str>>,
    categories: Categories,
    signals: Signals,
    /// The names of the policy's live rules that matched.
    rule_matches: Vec<String>,
    fusion: Fusion,
}

/// Each is null if the check had nothing of its kind.
#[derive(Serialize, ToSchema)]
struct Signals {
    ip: Option<IpSignal>,
    email: Option<EmailSignal>,
    content: Option<ContentSignal>,
}

#[derive(Serialize, ToSchema)]
struct IpSignal {
    risk: f64,
    country_code: Option<String>,
    is_vpn: bool,
    is_datacenter: bool,
    is_proxy: bool,
    is_tor: bool,
}

#[derive(Serialize, ToSchema)]
struct EmailSignal {
    risk: f64,
    disposable: bool,
    domain: String,
    deliverable: Option<bool>,
}

#[derive(Serialize, ToSchema)]
struct ContentSignal {
    risk: f64,
    spam_probability: f64,
    language: Option<String>,
    flags: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct Fusion {
    method: &'static str,
    model_version: String,
    policy_version: i64,
    /// What each signal added to the score.
    shares: BTreeMap<String, f64>,
    /// The look-ups that failed or missed the deadline.
    unanswered: Vec<String>,
}

/// Check a form's submission
#[utoipa::path(
    post,
    path = "/v1/check",
    request_body(content((CheckRequest = "application/json"), (CheckRequest = "application/x-www-form-urlencoded"))),
    responses((status = 200, description = "The verdict. `metadata.request_id` is the observation's id", body = Envelope<Checked>))
)]
async fn check(
    State(app): App,
    SecretKey(key): SecretKey,
    headers: HeaderMap,
    Body(body): Body<MAX_BODY_BYTES>,
) -> ApiResult<Checked> {
    Ok(answer(app.check(&key, &body, header(&headers, CONTENT_TYPE)).await?))
}

/// Check a visitor's form as it came
///
/// The body is all the visitor's, so no field of it is read as a parameter.
#[utoipa::path(
    post,
    path = "/v1/check/form",
    params(ForwardedForm),
    request_body(content = BTreeMap<String, String>, content_type = "application/x-www-form-urlencoded"),
    responses((status = 200, description = "As for `/v1/check`", body = Envelope<Checked>))
)]
async fn check_forwarded(
    State(app): App,
    SecretKey(key): SecretKey,
    Query(request): Query<ForwardedForm>,
    headers: HeaderMap,
    Body(body): Body<MAX_BODY_BYTES>,
) -> ApiResult<Checked> {
    if header(&headers, CONTENT_TYPE).is_some_and(|kind| kind.contains("multipart/") || kind.contains("json")) {
        return Err(ApiError::invalid(
            "send application/x-www-form-urlencoded here, and other forms to /v1/check as JSON",
        ));
    }
    Ok(answer(app.check_forwarded(&key, &request, &body).await?))
}

fn answer((outcome, bill): (Outcome, Bill)) -> Envelope<Checked> {
    let id = outcome.hit.id.clone();
    Envelope::data(Checked::new(outcome)).billed(bill).request_id(id)
}

impl Checked {
    fn new(Outcome { hit, facts, verdict, .. }: Outcome) -> Self {
        let confidence = score::confidence(&hit, &facts);
        let Facts { ip, form, .. } = facts;
        let form = *form.unwrap_or_default();
        let (content, llm) = (form.content.as_ref(), form.llm.as_ref());
        let for_address =
            verdict.shares.iter().filter(|share| share.signal.starts_with("ip_")).map(|share| share.share);
        let signals = Signals {
            ip: hit.ip.map(|_| IpSignal {
                risk: (for_address.fold(0.0, |sum, share| sum + share) * 1e3).round() / 1e3,
                country_code: ip.country.clone(),
                is_vpn: ip.has(IpFlag::Vpn),
                is_datacenter: ip.has(IpFlag::Datacenter),
                is_proxy: ip.has(IpFlag::Proxy),
                is_tor: ip.has(IpFlag::Tor),
            }),
            email: form.email.as_ref().map(|email| EmailSignal {
                risk: score::email::risk(email),
                disposable: email.disposable,
                domain: email.domain.clone(),
                deliverable: email.deliverable,
            }),
            content: content.map(|content| ContentSignal {
                risk: score::content::risk(content, llm),
                spam_probability: score::content::spam_probability(content, llm),
                language: content.language.clone(),
                flags: content.flags.clone(),
            }),
        };
        let rules = verdict.reasons.iter().filter_map(|reason| reason.strip_prefix(Reason::Rule.prefix()));
        let classifier = content.map(|content| format!("+{}", content.model_version)).unwrap_or_default();
        Self {
            score: verdict.score,
            confidence,
            decision: verdict.decision.as_str(),
            categories: Categories::of(content, llm),
            signals,
            rule_matches: rules.map(str::to_owned).collect(),
            fusion: Fusion {
                method: "weighted_sum",
                model_version: format!("{}{classifier}", env!("CARGO_PKG_VERSION")),
                policy_version: verdict.policy_version,
                shares: verdict.shares.iter().map(|share| (share.signal.to_string(), share.share)).collect(),
                unanswered: form.unanswered,
            },
            reasons: verdict.reasons,
        }
    }
}
