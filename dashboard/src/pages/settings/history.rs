//! The policy's versions, and the way back to one.

use control::{Difference, PolicyVersion};
use maud::{Markup, html};
use serde::Deserialize;
use serde_json::Value;
use service::PolicyRollback;

use super::{
    fields::spelling,
    frame::{self, HISTORY, conflict},
};
use crate::{
    Access, Route,
    error::{PageError, Shown},
    parts::{number, time},
    visit::{Form, InProject},
};

const VERSIONS_A_PAGE: usize = 20;
const MAX_SHOWN_CHANGES: usize = 50;

pub fn routes() -> Vec<Route> {
    const PATH: &str = "/p/{project}/settings/history";
    vec![Route::get(PATH, Access::Viewer, show), Route::post(PATH, Access::Admin, roll_back)]
}

#[derive(Deserialize)]
struct Paging {
    before: Option<i64>,
}

#[derive(Deserialize)]
struct Rollback {
    /// The current one, when the page was shown.
    version: i64,
    to: i64,
}

async fn show(visit: InProject) -> Shown {
    page(&visit, None)
}

async fn roll_back(visit: InProject, Form(Rollback { version, to }): Form<Rollback>) -> Shown {
    let request = PolicyRollback { version: Some(to), based_on: Some(version), note: None };
    let refusal = match visit.app.roll_back_policy(&visit.account.name, &visit.project.id, request).await {
        Ok(saved) if saved.changes.is_empty() => {
            return visit.redirect(&visit.path(HISTORY.1), &format!("The policy is already as in version {to}."));
        }
        Ok(saved) => {
            let note = format!("Version {to} is in force again, as version {}.", saved.version);
            return visit.redirect(&visit.path(HISTORY.1), &note);
        }
        Err(service::ServiceError::Conflict(_)) => {
            conflict("not rolled back: the policy has changed since you opened this page, as shown below".to_owned())
        }
        Err(error) => error.into(),
    };
    page(&visit, Some(&refusal))
}

fn page(visit: &InProject, refusal: Option<&PageError>) -> Shown {
    let Paging { before } = visit.query()?;
    let state = visit.app.control.state();
    let (versions, current) = (state.policy_history(&visit.project.id), state.policy(&visit.project.id).version);
    let end = versions.partition_point(|policy| before.is_none_or(|before| policy.version < before));
    let start = end.saturating_sub(VERSIONS_A_PAGE);
    let body = html! {
        @for index in (start..end).rev() {
            (entry(visit, &versions[index], &versions[index.saturating_sub(1)], current))
        }
        p.row {
            @if end < versions.len() { a.button href=(visit.path(HISTORY.1)) { "Newest versions" } }
            @if start > 0 {
                a.button href={ (visit.path(HISTORY.1)) "?before=" (versions[start].version) } { "Older versions" }
            }
        }
    };
    frame::page(visit, HISTORY, refusal, body)
}

fn entry(visit: &InProject, policy: &PolicyVersion, previous: &PolicyVersion, current: i64) -> Markup {
    let version = policy.version;
    html! {
        section.card.version {
            header.row {
                h2 { "Version " (version) }
                @if version == current { span.tag.allow { "In force" } }
                @if version > 1 { span.muted { (time(policy.at)) " by " (policy.author) } }
                @if visit.is_admin && version != current {
                    form method="post" action=(visit.path(HISTORY.1))
                        data-confirm={ "Undo every change since version " (version) "?" } {
                        (visit.csrf())
                        input type="hidden" name="version" value=(current);
                        button name="to" value=(version) { "Roll back to version " (version) }
                    }
                }
            }
            @if !policy.note.is_empty() { p { (policy.note) } }
            @if version > 1 { (changes(&previous.document.diff(&policy.document))) }
        }
    }
}

pub fn changes(differences: &[Difference]) -> Markup {
    html! {
        ul.changes {
            @for Difference { setting, before, after } in differences.iter().take(MAX_SHOWN_CHANGES) {
                li {
                    code { (setting) } " "
                    @if *before != Value::Null { del { "− " (value(before)) } " " }
                    @if *after != Value::Null { ins { "+ " (value(after)) } }
                }
            }
            @if differences.len() > MAX_SHOWN_CHANGES {
                li.muted { "and " (number((differences.len() - MAX_SHOWN_CHANGES) as u64)) " more" }
            }
        }
    }
}

/// A whole rule reads better without the quotes and escapes of JSON.
fn value(value: &Value) -> String {
    match value {
        Value::Object(parts) => {
            parts.iter().map(|(key, part)| format!("{key}: {}", spelling(part))).collect::<Vec<_>>().join(" · ")
        }
        _ => spelling(value),
    }
}
