//! The state of the stages, the dead letters and the feeds.

use maud::{Markup, html};
use schemas::{
    DeadLetter,
    time::{DAY_MS, HOUR_MS, now_ms},
};
use service::Status;
use stream::dead_letters;

use crate::{
    Access, Route,
    error::Shown,
    parts::{number, percent, problem, table, time},
    visit::Visit,
};

const HERE: &str = "/pipeline";
const SHOWN_LETTERS: usize = 20;

pub fn routes() -> Vec<Route> {
    vec![Route::get(HERE, Access::Owner, show), Route::post("/pipeline/retry", Access::Owner, retry)]
}

async fn show(visit: Visit) -> Shown {
    let status = visit.app.status().await?;
    let letters = dead_letters::list(visit.app.log.as_ref(), SHOWN_LETTERS).await?;
    let body = html! {
        (problem(status.clickhouse.as_ref().and_then(|store| store.error.as_deref())))
        .grid {
            section.card { h2 { "Stages" } (stages(&status)) }
            section.card { h2 { "Dead letters" } (dead(&visit, status.dead_letters, &letters)) }
        }
        section.card { h2 { "Feeds" } (feeds(&status)) }
    };
    visit.page("Pipeline", body)
}

fn stages(status: &Status) -> Markup {
    let rows = html! { @for at in &status.stages { tr { td { (at.stage) } td { code { (at.topic) } } td.number { (number(at.lag)) } } } };
    html! {
        (table("Stages", &["Stage", "Reads", ">Hits waiting"], rows))
        @for job in &status.jobs { p { "Job " code { (job.id) } " (" (job.task.kind) ") is " (job.phase.name()) ": " (percent(job.done, job.total)) } }
    }
}

fn dead(visit: &Visit, total: u64, letters: &[DeadLetter]) -> Markup {
    if total == 0 {
        return html! { p.muted { "None. Every record has been handled." } };
    }
    let rows = html! { @for letter in letters { tr { td { (time(letter.at)) } td { (letter.stage) } td { (letter.error) } } } };
    html! {
        (table("Dead letters", &["When", "Stage", "Error"], rows))
        form method="post" action="/pipeline/retry" { (visit.csrf()) button { "Send all " (number(total)) " round again" } }
    }
}

fn age(ms: i64) -> String {
    match now_ms() - ms {
        elapsed if elapsed >= 2 * DAY_MS => format!("{} days", elapsed / DAY_MS),
        elapsed if elapsed >= 2 * HOUR_MS => format!("{} hours", elapsed / HOUR_MS),
        _ => "fresh".to_owned(),
    }
}

fn feeds(status: &Status) -> Markup {
    let rows = html! {
        @for feed in &status.feeds {
            tr {
                td { (feed.name) }
                td.number { @match feed.dated_ms { Some(ms) => (age(ms)), None => span.tag.review { "missing" } } }
                td.number { (number(feed.entries as u64)) }
                td { @if feed.dated_ms.is_some() { span.clip title=(feed.origin) { (feed.origin.rsplit('/').next().unwrap_or_default()) } } }
                td { (feed.error.as_deref().unwrap_or_default()) }
            }
        }
    };
    html! {
        p.muted { "They refresh by themselves, unless the server is offline. " code { "formshield intel update" } " does it now." }
        (table("Feeds", &["Feed", ">Age", ">Entries", "From", "Problem"], rows))
    }
}

async fn retry(visit: Visit) -> Shown {
    let count = dead_letters::retry(visit.app.log.as_ref()).await?;
    visit.redirect(HERE, &format!("Sent {} round again.", number(count)))
}
