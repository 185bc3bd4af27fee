//! Who is hitting the site, and whether a customer was blocked.

use std::cmp::Reverse;

use maud::{Markup, html};
use sink::{Behaviour, Breakdown, Facet, Filter, Verification};

use crate::{
    Access, Route,
    chart::{Chart, by_decision},
    error::Shown,
    parts::{number, percent, table},
    range::{Range, no_hits_yet, nothing_in_range},
    tops::{self, Top},
    visit::InProject,
};

const TITLE: &str = "Overview";
const PEOPLE: (&str, &str) = ("verification", Verification::People.as_str());
const SHOWN_CAUSES: usize = 3;
const TOPS: [Top; 5] = [tops::BOTS, tops::REASONS, tops::PATHS, tops::COUNTRIES, tops::NETWORKS];
const CLASSES: [(Verification, &str, &str); 4] = [
    (Verification::People, "May be people", "They name no bot"),
    (Verification::Verified, "Verified bots", "Proven to be who they say"),
    (Verification::Unverified, "Unverified bots", "Unproven, or sent no user agent"),
    (Verification::Spoofed, "Impostors", "Using another bot's name"),
];

pub fn routes() -> Vec<Route> {
    vec![Route::get("/p/{project}", Access::Viewer, show)]
}

async fn show(visit: InProject) -> Shown {
    let Some(range) = Range::of(&visit, Filter::default()).await? else {
        return visit.page(TITLE, no_hits_yet(&visit));
    };
    let chart = Chart::new(&range);
    let facets = [
        &[chart.facet(), Facet::Verification, Facet::Behaviour, Facet::ReasonOfPeople],
        &TOPS.map(|top| top.facet)[..],
    ]
    .concat();
    let breakdown = visit.app.store()?.breakdown(&visit.project.id, &range.filter(), &facets).await?;
    let total = breakdown.sum(Facet::Verification).total();
    let body = html! {
        (range.picker())
        @if total == 0 { (nothing_in_range("hits")) } @else {
            (answer(&visit, &range, &breakdown, total))
            .classes { @for class in CLASSES { (class_card(&range, &breakdown, total, class)) } }
            (chart.draw(&breakdown))
            .top-lists { @for top in TOPS { (top.card(&range, &breakdown)) } }
        }
    };
    visit.page(TITLE, body)
}

fn answer(visit: &InProject, range: &Range, breakdown: &Breakdown, total: u64) -> Markup {
    let people = breakdown.get(Facet::Verification, PEOPLE.1);
    let marked = |count, decision| {
        html! { a href=(range.rows(&[PEOPLE, ("decision", decision)])) { (number(count)) (hits(count)) } }
    };
    let tone = if people.block > 0 {
        "block"
    } else if people.review > 0 {
        "review"
    } else {
        "allow"
    };
    html! {
        section class={ "card answer " (tone) } {
            h2 {
                @if people.block == 0 { "No hit" } @else { (marked(people.block, "block")) }
                " that may be a person's " (were(people.block)) " marked block."
                @if people.review > 0 { " " (marked(people.review, "review")) " " (were(people.review)) " marked for review." }
            }
            p {
                "Of " (range.figure(total, &[])) (hits(total)) ", " (percent(people.total(), total)) " named no bot and "
                (percent(total - people.total(), total)) " came from " a href=(range.on(&visit.path("/bots"))) { "bots" } "."
                @if people.block + people.review > 0 {
                    " A bot can pass for a person. Open a hit to see why it was marked, and to correct it."
                }
            }
            @if people.total() > 0 { (behaviours(visit, range, breakdown)) }
            (causes(range, breakdown))
        }
    }
}

/// Naming no bot proves nothing, so those hits are split by what their clients did.
fn behaviours(visit: &InProject, range: &Range, breakdown: &Breakdown) -> Markup {
    let figure = |behaviour: Behaviour| {
        range.figure(breakdown.get(Facet::Behaviour, behaviour.as_str()).total(), &[("behaviour", behaviour.as_str())])
    };
    html! {
        p #behaviours {
            "Those that named no bot: " (figure(Behaviour::Browser)) " from clients that had shown a browser's behaviour, "
            (figure(Behaviour::Unconfirmed)) " unconfirmed, and " (figure(Behaviour::Suspected)) " from "
            a href=(visit.path("/watch")) { "suspected bots" } "."
        }
    }
}

/// The commonest reasons among people's hits that were not allowed, the blocked ones first.
fn causes(range: &Range, breakdown: &Breakdown) -> Markup {
    let mut causes: Vec<_> = breakdown
        .of(Facet::ReasonOfPeople)
        .filter(|cause| cause.decisions.review + cause.decisions.block > 0)
        .collect();
    causes.sort_by_key(|cause| Reverse((cause.decisions.block, cause.decisions.review)));
    let rows = html! {
        @for cause in causes.iter().take(SHOWN_CAUSES) {
            tr {
                td { (tops::name(cause)) }
                @for (decision, count) in [("review", cause.decisions.review), ("block", cause.decisions.block)] {
                    td.number { (range.figure(count, &[PEOPLE, ("reason", &cause.key), ("decision", decision)])) }
                }
            }
        }
    };
    html! { @if !causes.is_empty() { (table("Why people's hits were marked", &["Mostly because", ">Review", ">Block"], rows)) } }
}

fn hits(count: u64) -> &'static str {
    if count == 1 { " hit" } else { " hits" }
}

fn were(count: u64) -> &'static str {
    if count > 1 { "were" } else { "was" }
}

fn class_card(range: &Range, breakdown: &Breakdown, total: u64, class: (Verification, &str, &str)) -> Markup {
    let (class, name, meaning) = class;
    let filter = ("verification", class.as_str());
    let counts = breakdown.get(Facet::Verification, class.as_str());
    html! {
        section.card {
            h2 { (name) }
            p.count { (range.figure(counts.total(), &[filter])) " " small.muted { (percent(counts.total(), total)) } }
            p.muted { (meaning) }
            ul { (by_decision(range, counts, filter)) }
        }
    }
}
