//! The switch between monitor and enforce mode, beside what enforcing does to the requests that a proxy asked about.

use control::{Mode, OnReview, PolicyDocument};
use maud::{Markup, html};
use schemas::Source;
use sink::{Breakdown, Facet, Filter, Verification};

use super::{
    draft::Draft,
    fields::{Fields, choice, spelling},
    frame::ENFORCEMENT,
};
use crate::{
    Access, Route,
    error::{PageError, Shown},
    parts::{number, problem, table},
    range::{Range, nothing_in_range},
    tops::{self, Top},
    visit::{Form, InProject},
};

/// A value, its label and its meaning.
type Choice = (&'static str, &'static str, &'static str);

const MODES: [Choice; 2] = [
    ("monitor", "Monitor", "Your proxy is told to let everyone through."),
    ("enforce", "Enforce", "Your proxy is told to turn away what is marked block."),
];
const ON_REVIEW: [Choice; 3] = [
    ("pass", "Pass", "Let them through."),
    ("challenge", "Challenge", "A browser passes an automatic check, once a day. Feed readers and API clients cannot."),
    ("block", "Block", "Turn them away too. Some will be people."),
];
const CLASSES: [(Verification, &str); 4] = [
    (Verification::People, "People"),
    (Verification::Verified, "Verified bots"),
    (Verification::Unverified, "Unverified bots"),
    (Verification::Spoofed, "Impostors"),
];
const TOPS: [Top; 2] = [tops::REASONS, tops::BOTS];

pub fn routes() -> Vec<Route> {
    const PATH: &str = "/p/{project}/settings/enforcement";
    vec![Route::get(PATH, Access::Viewer, show), Route::post(PATH, Access::Admin, submit)]
}

async fn show(visit: InProject) -> Shown {
    let policy = visit.app.control.state().policy(&visit.project.id);
    let mut draft = Draft::of(ENFORCEMENT, &policy);
    draft.fields.add("mode", spelling(policy.document.mode));
    draft.fields.add("on_review", spelling(policy.document.on_review));
    page(&visit, &draft).await
}

async fn submit(visit: InProject, Form(fields): Form<Fields>) -> Shown {
    let mut draft = Draft::posted(ENFORCEMENT, fields);
    match draft.submit(&visit, read).await {
        Some(saved) => saved,
        None => page(&visit, &draft).await,
    }
}

fn read(fields: &Fields, document: &mut PolicyDocument) -> Result<(), PageError> {
    document.mode = choice("the mode", fields.get("mode"))?;
    document.on_review = choice("what review means", fields.get("on_review"))?;
    Ok(())
}

async fn page(visit: &InProject, draft: &Draft) -> Shown {
    let radios = |name: &str, title: &str, hint: &str, choices: &[Choice]| {
        html! {
            fieldset.card.mode disabled[!visit.is_admin] aria-labelledby=(name) {
                h2 id=(name) { (title) " " small.muted { (hint) } }
                @for (value, label, meaning) in choices {
                    label {
                        input type="radio" name=(name) value=(value) checked[draft.fields.get(name) == *value];
                        span { b { (label) } " " (meaning) }
                    }
                }
            }
        }
    };
    let inputs = html! {
        (radios("mode", "Mode", "Verdicts are recorded alike in both.", &MODES))
        (radios("on_review", "Requests marked review", "In enforce mode. Verified search crawlers pass.", &ON_REVIEW))
        (draft.buttons(visit, html! {}))
    };
    // The mode can be set while ClickHouse is away.
    let effect = effect(visit).await;
    let unshown = |error: PageError| problem(Some(&format!("Past requests cannot be shown. {}", error.sentence())));
    draft.page(visit, html! { (draft.form(visit, inputs)) (effect.unwrap_or_else(unshown)) })
}

async fn effect(visit: &InProject) -> Result<Markup, PageError> {
    let Some(range) = Range::of(visit, Filter { source: vec![Source::Decide], ..Filter::default() }).await? else {
        return Ok(html! {
            p.empty {
                "No proxy has asked yet. Point nginx, Caddy or Traefik at " code { "/v1/decide" } ", as "
                code { "docs/proxies.md" } " shows, and what enforcing would stop appears here."
            }
        });
    };
    let facets = [&[Facet::Verification], &TOPS.map(|top| top.facet)[..]].concat();
    let breakdown = visit.app.store()?.breakdown(&visit.project.id, &range.filter(), &facets).await?;
    let policy = visit.app.control.state().policy(&visit.project.id);
    Ok(html! {
        (range.picker())
        @if breakdown.sum(Facet::Verification).total() == 0 { (nothing_in_range("requests from a proxy")) } @else {
            (summary(&policy.document, &range, &breakdown))
            .top-lists { @for top in TOPS { (top.card(&range, &breakdown)) } }
        }
    })
}

fn summary(policy: &PolicyDocument, range: &Range, breakdown: &Breakdown) -> Markup {
    let all = breakdown.sum(Facet::Verification);
    let rows = html! {
        @for (class, label) in CLASSES {
            @let (filter, counts) = (("verification", class.as_str()), breakdown.get(Facet::Verification, class.as_str()));
            tr {
                th scope="row" { (label) }
                td.number { (range.figure(counts.total(), &[filter])) }
                td.number { (range.figure(counts.review, &[filter, ("decision", "review")])) }
                td.number { (range.figure(counts.block, &[filter, ("decision", "block")])) }
            }
        }
    };
    let fate = match policy.on_review {
        OnReview::Pass => "let through",
        OnReview::Challenge => "challenged",
        OnReview::Block => "blocked too",
    };
    html! {
        section.card #effect {
            h2 {
                @if policy.mode == Mode::Monitor { "Enforcing would have blocked " } @else { "Marked block: " }
                (range.figure(all.block, &[("decision", "block")])) " of " (number(all.total())) " requests"
            }
            p {
                "Marked review: " (range.figure(all.review, &[("decision", "review")])) ". In enforce mode those are "
                (fate) "."
            }
            (table("Requests by visitor", &["Visitor", ">Requests", ">Review", ">Block"], rows))
        }
    }
}
