//! An address's profile: whose it is, what it did here, and what to do about it.

mod flags;
mod listing;
mod path;

use std::net::IpAddr;

use axum::extract::Path;
use control::Network;
use enrich::{feedback::correct_ip, ip::IpProfile};
use maud::{Markup, html};
use schemas::IpFacts;
use sink::{Facet, Filter};

use self::path::Named;
use crate::{
    Access, Route,
    chart::Chart,
    error::{PageError, Shown},
    parts::{link, time},
    range::{Range, nothing_in_range},
    tops::{self, Top},
    visit::InProject,
};

const TOPS: [Top; 3] = [tops::AGENTS, tops::PATHS, tops::REASONS];

pub fn routes() -> Vec<Route> {
    vec![
        Route::get("/p/{project}/ip/{ip}", Access::Viewer, show),
        Route::post("/p/{project}/ip/{ip}/list", Access::Admin, listing::change),
        Route::post("/p/{project}/ip/{ip}/corrections", Access::Admin, flags::correct),
        Route::post("/p/{project}/ip/{ip}/corrections/undo", Access::Admin, flags::undo),
    ]
}

async fn show(visit: InProject, Path(named): Path<Named>) -> Shown {
    let ip = named.address()?;
    let profile = visit.app.enricher()?.feeds().intel().profile(ip);
    let state = visit.app.control.state();
    let feedback = state.feedback(&visit.project.id);
    let facts = correct_ip(feedback, ip, profile.facts.clone());
    let range = Range::of(&visit, Filter { ip: vec![Network(ip.into())], ..Filter::default() }).await?;
    let body = html! {
        .grid {
            section.card { h2 { "Network" } (network(&visit, ip, &profile, &facts, range.as_ref())) }
            (flags::card(&visit, ip, &profile, &facts, &feedback.corrections_of(ip)))
            (listing::card(&visit, ip, &facts))
        }
        @match &range {
            Some(range) => (activity(&visit, range).await?),
            None => p.empty { "This project has had no hit from this address." },
        }
    };
    visit.page(&ip.to_string(), body)
}

fn network(visit: &InProject, ip: IpAddr, profile: &IpProfile, facts: &IpFacts, range: Option<&Range>) -> Markup {
    let rows = |name, value: &str| link(&visit.path("/logs"), &[(name, value)]);
    let unknown = html! { span.muted { "Not known" } };
    html! {
        dl.facts {
            dt { "Operator" }
            dd {
                @if let Some(asn) = facts.asn {
                    a href=(rows("asn", &asn.to_string())) { "AS" (asn) } " " (facts.as_org.as_deref().unwrap_or_default())
                } @else { (unknown) }
                @if let Some(category) = profile.asn_category { " " span.tag { (category.as_str()) } }
            }
            @if let Some(provider) = &profile.cloud_provider {
                dt { "Cloud" }
                dd { (provider) " " (profile.cloud_region.as_deref().unwrap_or_default()) }
            }
            dt { "Country" }
            dd { @if let Some(country) = &facts.country { a href=(rows("country", country)) { (country) } } @else { (unknown) } }
            @if let Some(range) = range {
                dt { "First seen" } dd { (time(range.first_ms)) }
                dt { "Last seen" } dd { (time(range.last_ms)) }
                dt { "Hits" } dd { a href=(rows("ip", &ip.to_string())) { "All of them, in Logs" } }
            }
        }
    }
}

async fn activity(visit: &InProject, range: &Range) -> Result<Markup, PageError> {
    let chart = Chart::new(range);
    let facets: Vec<Facet> = TOPS.iter().map(|top| top.facet).chain([chart.facet()]).collect();
    let breakdown = visit.app.store()?.breakdown(&visit.project.id, &range.filter(), &facets).await?;
    Ok(html! {
        (range.picker())
        @if breakdown.sum(chart.facet()).total() == 0 { (nothing_in_range("hits from this address")) } @else {
            (chart.draw(&breakdown))
            .top-lists { @for top in TOPS { (top.card(range, &breakdown)) } }
        }
    })
}
