//! An admin's word on an observation: giving it, showing it and taking it back.

use axum::{http::StatusCode, response::IntoResponse};
use control::State;
use maud::{Markup, html};
use schemas::{Decision, EntityType};
use serde::Deserialize;
use service::FeedbackRequest;
use sink::StoredObservation;
use web::extract::Path;

use super::{is_submission, path_of};
use crate::{
    error::Shown,
    parts::time,
    visit::{Form, InProject},
};

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Label {
    Spam,
    Ham,
    Undo,
}

#[derive(Deserialize)]
pub(super) struct Fields {
    label: Label,
    /// The page to show next. A script names none.
    back: Option<String>,
}

pub(super) async fn give(visit: InProject, Path((_, id)): Path<(String, String)>, Form(fields): Form<Fields>) -> Shown {
    let (author, project_id) = (&visit.account.name, &visit.project.id);
    let request = |label: &str| FeedbackRequest {
        model: "fusion".to_owned(),
        entity_type: EntityType::Request.to_string(),
        entity_id: id.clone(),
        new_label: label.to_owned(),
        ..Default::default()
    };
    match fields.label {
        Label::Spam => drop(visit.app.give_feedback(author, project_id, request("spam")).await?),
        Label::Ham => drop(visit.app.give_feedback(author, project_id, request("ham")).await?),
        Label::Undo => {
            let state = visit.app.control.latest().await?;
            if let Some(given) = state.feedback(project_id).label_of(&id) {
                visit.app.undo_feedback(author, project_id, &given.id).await?;
            }
        }
    }
    let note = if matches!(fields.label, Label::Undo) { "The label is removed." } else { "The label is saved." };
    fields.back.map_or_else(|| Ok(StatusCode::NO_CONTENT.into_response()), |back| visit.redirect(&back, note))
}

/// Its `buttons` have the name `label`, and the value `spam`, `ham` or `undo`.
pub fn label_form(visit: &InProject, row: &StoredObservation, buttons: Markup) -> Markup {
    html! {
        @if visit.is_admin {
            form.row method="post" action={ (path_of(visit, row)) "/label" } {
                (visit.csrf())
                input type="hidden" name="back" value=(visit.uri);
                (buttons)
            }
        }
    }
}

/// The buttons send what they mean for the verdict on the page, which a replay may change before the click.
pub(super) fn correct_or_wrong(visit: &InProject, row: &StoredObservation, state: &State) -> Markup {
    let is_flagged = row.decision != Decision::Allow.as_str();
    let meaning = |is_spam| match (is_submission(row), is_spam) {
        (true, true) => "spam",
        (true, false) => "not spam",
        (false, true) => "unwanted",
        (false, false) => "a welcome visit",
    };
    let button = |name: &str, is_spam| {
        html! { button name="label" value=(if is_spam { "spam" } else { "ham" }) { (name) ", it is " (meaning(is_spam)) } }
    };
    html! {
        @if let Some(given) = state.feedback(&row.project_id).label_of(&row.id) {
            .row.feedback {
                span {
                    b { (if given.is_spam == is_flagged { "Correct" } else { "Wrong" }) ", it is " (meaning(given.is_spam)) "." }
                    span.muted { " Marked by " bdi { (given.author) } " at " (time(given.at)) "." }
                    @if !given.note.is_empty() { " " q { (given.note) } }
                }
                (label_form(visit, row, html! { button name="label" value="undo" { "Undo" } }))
            }
        } @else if visit.is_admin {
            .row.feedback {
                b { "Is this verdict right?" }
                (label_form(visit, row, html! { (button("Correct", is_flagged)) (button("Wrong", !is_flagged)) }))
            }
        }
    }
}
