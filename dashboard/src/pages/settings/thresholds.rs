//! The two thresholds over the project's scores. `thresholds.js` shows what a move would do.

use control::PolicyDocument;
use maud::{Markup, html};
use schemas::Decision;
use serde_json::json;
use service::Accuracy;
use sink::ScoreCount;

use super::{
    accuracy,
    draft::Draft,
    fields::{Fields, decimal},
    frame::THRESHOLDS,
    jobs,
};
use crate::{
    Access, Route,
    error::{PageError, Shown},
    parts::{decision, number, problem, table},
    visit::{Form, InProject},
};

/// A bar for each hundredth, and one for a score of 1. The chart is 100 units wide and high.
const BARS: usize = 101;
const LEAST_BAR_HEIGHT: f64 = 1.5;

pub fn routes() -> Vec<Route> {
    const PATH: &str = "/p/{project}/settings";
    vec![Route::get(PATH, Access::Viewer, show), Route::post(PATH, Access::Admin, submit)]
}

async fn show(visit: InProject) -> Shown {
    let policy = visit.app.control.state().policy(&visit.project.id);
    let mut draft = Draft::of(THRESHOLDS, &policy);
    draft.fields.add("review", policy.document.thresholds.review);
    draft.fields.add("block", policy.document.thresholds.block);
    page(&visit, &draft).await
}

async fn submit(visit: InProject, Form(fields): Form<Fields>) -> Shown {
    let mut draft = Draft::posted(THRESHOLDS, fields);
    match draft.submit(&visit, read).await {
        Some(saved) => saved,
        None => page(&visit, &draft).await,
    }
}

fn read(fields: &Fields, document: &mut PolicyDocument) -> Result<(), PageError> {
    document.thresholds.review = decimal("the review threshold", fields.get("review"))?;
    document.thresholds.block = decimal("the block threshold", fields.get("block"))?;
    Ok(())
}

async fn scores(visit: &InProject) -> Result<(Vec<ScoreCount>, Accuracy), PageError> {
    Ok((visit.app.store()?.score_histogram(&visit.project.id).await?, visit.app.accuracy(&visit.project.id).await?))
}

async fn page(visit: &InProject, draft: &Draft) -> Shown {
    // The thresholds can be set while ClickHouse is away.
    let scores = scores(visit).await;
    let counts = scores.as_ref().map_or(&[][..], |(counts, _)| counts);
    let saved = visit.app.control.state().policy(&visit.project.id).document.thresholds;
    let inputs = html! {
        section.card #thresholds data-scores=(json!(counts)) data-review=(saved.review) data-block=(saved.block) {
            h2 { "Thresholds " small.muted { "A score runs from 0, a clean human, to 1." } }
            @match &scores {
                Err(error) => (problem(Some(&format!("Past hits cannot be shown. {}", error.sentence())))),
                Ok(_) if counts.is_empty() => p.empty {
                    "Once hits arrive, their scores show here. "
                    a href=(visit.path("/setup")) { "Connect your site" } "."
                },
                Ok(_) => (histogram(counts)),
            }
            (slider("review", "Review", draft.fields.get("review")))
            (slider("block", "Block", draft.fields.get("block")))
            p #moved role="status" {}
            @if let Some((_, labelled)) = scores.as_ref().ok().filter(|_| !counts.is_empty()) {
                .grid { (moves(counts)) (accuracy::panel(visit, labelled)) }
            }
        }
        (draft.buttons(visit, html! {}))
    };
    let body = html! {
        (draft.form(visit, inputs))
        (jobs::launcher(visit))
        script type="module" src="/assets/thresholds.js" {}
    };
    draft.page(visit, body)
}

/// Heights go by the square root, or the peak of clean hits would flatten all the rest.
fn histogram(counts: &[ScoreCount]) -> Markup {
    let mut bars = [(0, 0); BARS];
    for count in counts {
        let (hits, movable) = &mut bars[((count.score * 1e3).round() as usize / 10).min(BARS - 1)];
        *hits += count.hits;
        *movable += if count.is_ruled { 0 } else { count.hits };
    }
    let tallest = bars.iter().map(|(hits, _)| *hits).max().unwrap_or(0);
    let bar = |class: &str, index: usize, hits: u64| {
        let height = (100.0 * (hits as f64 / tallest as f64).sqrt()).max(LEAST_BAR_HEIGHT);
        html! {
            rect class=(class) x=(index) y=(format!("{:.1}", 100.0 - height)) width="0.85"
                height=(format!("{height:.1}")) {}
        }
    };
    html! {
        figure.histogram {
            svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" aria-label="Past hits by score" {
                @for name in Decision::ALL { rect class={ "band " (name) } height="100" {} }
                @for (index, (hits, movable)) in bars.into_iter().enumerate().filter(|(_, (hits, _))| *hits > 0) {
                    g {
                        title { "Score " (format!("{:.2}", index as f64 / 100.0)) ": " (number(hits)) }
                        @if hits > movable { (bar("ruled", index, hits)) }
                        @if movable > 0 { (bar("movable", index, movable)) }
                    }
                }
            }
            .axis aria-hidden="true" { @for tick in ["0", "0.2", "0.4", "0.6", "0.8", "1"] { span { (tick) } } }
            figcaption.muted { "Square-root scale. The tallest bar has " (number(tallest)) "." }
        }
    }
}

/// The number is what is sent, since a slider would round a threshold such as 0.455.
fn slider(name: &str, label: &str, value: &str) -> Markup {
    html! {
        div class={ "slider " (name) } {
            label for={ (name) "-slider" } { (label) " threshold" }
            input id={ (name) "-slider" } type="range" min="0" max="1" step="0.01" value=(value);
            input id=(name) name=(name) type="number" min="0" max="1" step="any" required value=(value)
                aria-label={ (label) " from a score of" };
        }
    }
}

fn moves(counts: &[ScoreCount]) -> Markup {
    let ruled: u64 = counts.iter().filter(|count| count.is_ruled).map(|count| count.hits).sum();
    let rows = html! {
        @for from in Decision::ALL {
            tr {
                th scope="row" { (decision(from.as_str())) }
                @for to in Decision::ALL { td.number.stays[from == to] data-from=(from) data-to=(to) {} }
            }
        }
    };
    html! {
        .moves {
            (table("Past hits that would move", &["Stored as", ">To allow", ">To review", ">To block"], rows))
            p.muted {
                "Counted from the stored scores. A replay also applies any other change to the policy."
                @if ruled > 0 {
                    " A list or a rule decided " (number(ruled)) ", which stay, and are grey in the chart."
                }
            }
        }
    }
}
