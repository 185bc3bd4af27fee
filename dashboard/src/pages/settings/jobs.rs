//! Replays and backtests: starting one, its progress, and its report.

use axum::response::{IntoResponse, Redirect};
use control::Outcomes;
use maud::{Markup, html};
use replay::{Count, JobView, Move, Phase, Report};
use score::reasons::Reason;
use serde::Deserialize;
use service::ReplayRequest;

use super::{
    fields::Fields,
    frame::{self, THRESHOLDS},
};
use crate::{
    Access, Route,
    error::{PageError, Shown},
    parts::{decision, number, table, time},
    visit::{Form, InProject},
};

const RECENT: usize = 5;

pub fn routes() -> Vec<Route> {
    vec![
        Route::post("/p/{project}/settings/replay", Access::Admin, start),
        Route::get("/p/{project}/settings/jobs/{job}", Access::Viewer, show),
    ]
}

fn path(visit: &InProject, job: &str) -> String {
    visit.path(&format!("/settings/jobs/{job}"))
}

async fn start(visit: InProject, Form(fields): Form<Fields>) -> Shown {
    let request = ReplayRequest { re_enrich: fields.is_ticked("re_enrich"), ..ReplayRequest::default() };
    let job = visit.app.start_replay(&visit.account.name, &visit.project.id, request).await?;
    Ok(Redirect::to(&path(&visit, &job.id)).into_response())
}

async fn show(visit: InProject, web::extract::Path((_, id)): web::extract::Path<(String, String)>) -> Shown {
    let job = visit.app.replays.find(&id).await?.filter(|job| job.task.project_id == visit.project.id);
    let job = job.ok_or_else(|| PageError::not_found("replay or backtest"))?;
    frame::page(&visit, THRESHOLDS, None, panel(&visit, &job))
}

/// The button that starts a replay, and the project's latest ones.
pub fn launcher(visit: &InProject) -> Markup {
    let state = visit.app.control.state();
    let recent: Vec<_> =
        state.jobs().iter().rev().filter(|job| job.task.project_id == visit.project.id).take(RECENT).collect();
    let rows = html! {
        @for job in &recent {
            tr {
                td { a href=(path(visit, &job.id)) { (time(job.started_at)) } }
                td { (job.author) }
                td {
                    @if job.error.is_some() { "Failed" } @else if job.ended_at.is_some() { "Done" } @else { "Under way" }
                }
            }
        }
    };
    html! {
        section.card {
            h2 { "Past hits" }
            p.muted {
                "A replay judges them again under the saved policy, and replaces their verdicts. "
                "What callers were told stays."
            }
            @if visit.is_admin {
                form.row.replay method="post" action=(visit.path("/settings/replay")) {
                    (visit.csrf())
                    button #replay { "Replay" }
                    label.row {
                        input type="checkbox" name="re_enrich" value="true"; "Also use today's IP and bot data"
                    }
                    span.tag.review #save-first hidden { "Save first" }
                }
            }
            @if !recent.is_empty() { (table("Latest replays", &["Started", "By", "State"], rows)) }
        }
    }
}

/// While the job runs, `job.js` keeps this current from the page at `data-follow`.
pub fn panel(visit: &InProject, job: &JobView) -> Markup {
    let is_running = !job.phase.has_ended();
    let report = job.report.as_ref().and_then(|report| Report::deserialize(report).ok());
    let step = match job.phase {
        Phase::Waiting => "Waiting to start",
        Phase::Comparing => "Judging past hits again",
        Phase::Writing => "Writing the new verdicts",
        Phase::Storing => "Storing the new verdicts",
        Phase::Done => "Done",
        Phase::Failed => "Failed",
    };
    html! {
        section.card #job data-follow=[is_running.then(|| path(visit, &job.id))] {
            h2 {
                @if job.dry_run { "Backtest " } @else { "Replay " }
                small.muted { (time(job.started_at)) " by " (job.author) }
            }
            p #job-state role="status" {
                (step)
                @if let Some(error) = &job.error { ": " (error) }
                "."
                @if let Some(report) = report.as_ref().filter(|_| job.phase == Phase::Done) {
                    " " strong { (number(report.changed)) " of " (number(report.total)) " hits" }
                    @if job.dry_run { " would get another decision." } @else { " got another decision." }
                }
            }
            div #job-detail {
                @if is_running {
                    progress value=[(job.total > 0).then_some(job.done)] max=(job.total.max(1)) aria-label=(step) {}
                    noscript { p { a href=(path(visit, &job.id)) target="_blank" { "See how far it has come" } } }
                } @else if let Some(report) = report.as_ref().filter(|_| job.error.is_none()) {
                    (findings(visit, report, job.dry_run))
                }
            }
            @if is_running { script type="module" src="/assets/job.js" {} }
        }
    }
}

fn findings(visit: &InProject, report: &Report, is_backtest: bool) -> Markup {
    let (before, after) = (report.before, report.after);
    let totals = [
        ("allow", before.allow, after.allow),
        ("review", before.review, after.review),
        ("block", before.block, after.block),
    ];
    let rows = html! {
        @for (name, before, after) in totals {
            tr { td { (decision(name)) } td.number { (number(before)) } td.number { (number(after)) } }
        }
    };
    html! {
        @if is_backtest {
            p.muted {
                "Nothing is saved. The draft is compared with the stored verdicts, so earlier changes that were never "
                "replayed count too."
            }
        }
        @if report.missing > 0 {
            p.warning { "Hits that have left the log, and so keep their verdicts: " (number(report.missing)) "." }
        }
        .totals {
            (table("Decisions before and after", &["Decision", ">Before", ">After"], rows))
            (labelled(report))
        }
        @for one in &report.moves { (moved(visit, one)) }
    }
}

fn labelled(report: &Report) -> Markup {
    let (before, after) = (report.feedback.before, report.feedback.after);
    let outcomes = [
        ("Genuine, flagged", before.ham_flagged, after.ham_flagged),
        ("Spam, flagged", before.spam_caught, after.spam_caught),
        ("Spam, allowed", before.spam_missed, after.spam_missed),
    ];
    let rows = html! {
        @for (name, before, after) in outcomes {
            tr { td { (name) } td.number { (number(before)) } td.number { (number(after)) } }
        }
    };
    html! {
        @if before != Outcomes::default() {
            (table("Labelled hits before and after", &["Labelled hits", ">Before", ">After"], rows))
        }
    }
}

fn moved(visit: &InProject, one: &Move) -> Markup {
    let examples = html! {
        @for example in &one.examples {
            tr {
                td {
                    a.clip href=(visit.path(&format!("/logs/{}", example.id))) target="_blank" {
                        @if example.path.is_empty() { "No path" } @else { (example.path) }
                    }
                }
                td { (example.ip.as_deref().unwrap_or_default()) }
                td { span.clip { (example.bot.as_deref().unwrap_or_default()) } }
                td.number { (example.score_before) " → " (example.score_after) }
            }
        }
    };
    html! {
        .move {
            h3 {
                (number(one.count)) " from " (decision(one.from.as_str())) " to " (decision(one.to.as_str())) " "
                small.muted { (number(one.people)) " of them may be a person's" }
            }
            .move-counts {
                (counts("Reasons", &one.reasons, true))
                (counts("Reasons that they lose", &one.dropped_reasons, true))
                (counts("Bots", &one.bots, false))
                (counts("Addresses", &one.addresses, false))
            }
            details {
                summary { "Examples" }
                @let label = format!("Examples from {} to {}", one.from, one.to);
                (table(&label, &["Path", "Address", "Bot", ">Score"], examples))
            }
        }
    }
}

fn counts(title: &str, counts: &[Count], are_reasons: bool) -> Markup {
    html! {
        @if !counts.is_empty() {
            div {
                h4 { (title) }
                ul {
                    @for Count { name, count } in counts {
                        li {
                            span {
                                (name)
                                @if let Some(reason) = Reason::of(name).filter(|_| are_reasons) {
                                    small.muted { (reason.sentence()) }
                                }
                            }
                            span.number { (number(*count)) }
                        }
                    }
                }
            }
        }
    }
}
