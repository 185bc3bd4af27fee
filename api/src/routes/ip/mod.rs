//! `GET /v1/ip/{ip}`: what the feeds, and on request reverse DNS, say about an address.

mod profile;
mod rdns;

use axum::{extract::State, response::Response};
use control::Scope;
use jiff::Timestamp;
use schemas::{address, text::clip};
use serde::Serialize;
use utoipa_axum::routes;
use web::{
    ApiError, Envelope,
    extract::{Path, Query},
};

use self::{
    profile::{Company, IpLookup},
    rdns::{Cache, Rdns},
};
use crate::http::{
    auth::SecretKey,
    state::{App, Routes},
};

const CREDITS: u32 = 1;
const RDNS_MISS_CREDITS: u32 = 1;

const REGION: &str = "region";
const COMPANY: &str = "company";
const RDNS: &str = "rdns";
const INCLUDES: [&str; 3] = [REGION, COMPANY, RDNS];

pub(crate) fn routes() -> Routes {
    Routes::new().routes(routes!(look_up_ip))
}

#[derive(Serialize)]
struct Provenance {
    source: &'static str,
    built_at: Option<Timestamp>,
    enrichment: Enrichment,
}

#[derive(Serialize)]
struct Enrichment {
    requested: Vec<&'static str>,
    resolved: Vec<&'static str>,
    credits: u32,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    skipped: Vec<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cache: Option<Cache>,
}

/// Look up an address
///
/// `metadata` adds `source`, `built_at` and `enrichment`: `requested`, `resolved`, `credits`, `skipped` and `cache`.
#[utoipa::path(
    get,
    path = "/v1/ip/{ip}",
    tag = "lookups",
    params(
        ("ip" = String, Path, description = "An IPv4 or IPv6 address", example = "185.220.101.1"),
        ("include" = Option<String>, Query, description = "A comma list of `region`, `company` and `rdns`, or `all`",
            example = "region,company"),
    ),
    responses((status = 200, description = "The address's profile", body = Envelope<IpLookup>)),
)]
async fn look_up_ip(
    State(app): App,
    SecretKey(key): SecretKey,
    Path(text): Path<String>,
    Query(query): Query<Vec<(String, String)>>,
) -> Result<Response, ApiError> {
    let ip = address::parse(&text)
        .ok_or_else(|| ApiError::invalid(format!("`ip`: {:?} is not an IPv4 or IPv6 address", clip(&text, 64))))?;
    let requested = includes(&query)?;
    let wants = |include| requested.contains(&include);
    let enricher = app.enricher()?;
    let rdns = enricher.dns().filter(|_| wants(RDNS)).and_then(|dns| Rdns::prepare(dns, ip));
    let credits = if rdns.as_ref().is_some_and(Rdns::is_miss) { CREDITS + RDNS_MISS_CREDITS } else { CREDITS };
    let bill = app.meter.charge(&key, Scope::Ip, credits)?;

    enricher.feeds().loaded().await;
    let intel = enricher.feeds().intel();
    let state = app.control.state();
    let corrected = |facts| enrich::feedback::correct_ip(state.feedback(&key.project_id), ip, facts);
    // The long profile copies the name of every feed behind a flag, so the plain look-up does without it.
    let mut data = if wants(REGION) || wants(COMPANY) {
        let profile = intel.profile(ip);
        let company = wants(COMPANY).then(|| Company::of(&profile));
        let mut data = IpLookup { company, ..IpLookup::new(ip, corrected(profile.facts)) };
        if wants(REGION) {
            (data.network.cloud_provider, data.network.cloud_region) = (profile.cloud_provider, profile.cloud_region);
        }
        data
    } else {
        IpLookup::new(ip, corrected(intel.facts(ip)))
    };

    let cache = rdns.as_ref().map(Rdns::cache);
    let names = match rdns {
        Some(rdns) => rdns.names().await,
        None => None,
    };
    if let Some(host) = names.as_deref().and_then(<[_]>::first) {
        (data.network.hostname, data.network.hostname_verified) = (Some(host.name.clone()), Some(host.confirmed));
    }
    let (resolved, skipped) = requested.iter().partition(|&&include| include != RDNS || names.is_some());
    Ok(Envelope::data(data).billed(bill).with_metadata(Provenance {
        source: if intel.has_feeds() { "feeds" } else { "snapshot" },
        built_at: intel.built_at_ms().and_then(|ms| Timestamp::from_millisecond(ms).ok()),
        enrichment: Enrichment { requested, resolved, credits, skipped, cache },
    }))
}

/// Each once, in the order asked for.
fn includes(query: &[(String, String)]) -> Result<Vec<&'static str>, ApiError> {
    let lists = query.iter().filter(|(name, _)| name == "include" || name == "include[]");
    let mut requested = Vec::new();
    for name in lists.flat_map(|(_, list)| list.split(',')).map(str::trim).filter(|name| !name.is_empty()) {
        let named = match INCLUDES.iter().position(|include| include.eq_ignore_ascii_case(name)) {
            Some(index) => &INCLUDES[index..=index],
            None if name.eq_ignore_ascii_case("all") => &INCLUDES[..],
            None => {
                let (name, known) = (clip(name, 64), INCLUDES.join(", "));
                return Err(ApiError::invalid(format!("`include`: {name:?} is not one of {known}, all")));
            }
        };
        for include in named {
            if !requested.contains(include) {
                requested.push(*include);
            }
        }
    }
    Ok(requested)
}
