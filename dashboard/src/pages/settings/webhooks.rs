//! A project's webhooks, and how they fare.

use std::sync::Arc;

use control::Webhook;
use maud::{Markup, html};
use schemas::{Decision, WebhookTerms};

use super::{
    fields::{Fields, choice},
    frame::{self, WEBHOOKS, conflict},
};
use crate::{
    Access, Route,
    error::{PageError, Shown},
    parts::{decision, number, snippet, table, time},
    visit::{Form, InProject},
};

pub fn routes() -> Vec<Route> {
    vec![
        Route::get("/p/{project}/settings/webhooks", Access::Viewer, show),
        Route::post("/p/{project}/settings/webhooks", Access::Admin, add),
        Route::post("/p/{project}/settings/webhooks/test", Access::Admin, test),
        Route::post("/p/{project}/settings/webhooks/remove", Access::Admin, remove),
    ]
}

async fn show(visit: InProject) -> Shown {
    frame::page(&visit, WEBHOOKS, None, body(&visit, None))
}

async fn add(visit: InProject, Form(fields): Form<Fields>) -> Shown {
    let terms = WebhookTerms {
        url: fields.get("url").to_owned(),
        decisions: fields.all("decision").map(|word| choice("a decision", word)).collect::<Result<_, _>>()?,
        forms_only: fields.is_ticked("forms_only"),
    };
    let added = match visit.app.webhooks.add(&visit.account.name, &visit.project.id, terms).await {
        Ok(added) => added,
        Err(refusal) => return frame::page(&visit, WEBHOOKS, Some(&refusal.into()), body(&visit, Some(&fields))),
    };
    let body = html! {
        section.card {
            h2 { "Your new webhook's secret" }
            p { "It is shown only now. Your endpoint checks each message's signature with it." }
            (snippet(&added.secret))
            p { a.button.primary href=(visit.path(WEBHOOKS.1)) { "Back to the webhooks" } }
        }
    };
    frame::page(&visit, WEBHOOKS, None, body)
}

async fn test(visit: InProject, Form(fields): Form<Fields>) -> Shown {
    let webhook = named(&visit, &fields).await?;
    match visit.app.webhooks.test(&webhook).await {
        Ok(()) => visit.redirect(&visit.path(WEBHOOKS.1), "The endpoint took the test message."),
        Err(cause) => {
            let refusal = conflict(format!("the test message failed: {cause}"));
            frame::page(&visit, WEBHOOKS, Some(&refusal), body(&visit, None))
        }
    }
}

async fn remove(visit: InProject, Form(fields): Form<Fields>) -> Shown {
    let webhook = named(&visit, &fields).await?;
    visit.app.webhooks.remove(&visit.account.name, &webhook).await?;
    visit.redirect(&visit.path(WEBHOOKS.1), "The webhook is removed.")
}

async fn named(visit: &InProject, fields: &Fields) -> Result<Arc<Webhook>, PageError> {
    let state = visit.app.control.latest().await?;
    let found = state.webhooks_of(&visit.project.id).find(|webhook| webhook.id == fields.get("webhook"));
    found.cloned().ok_or_else(|| PageError::not_found("webhook"))
}

fn body(visit: &InProject, typed: Option<&Fields>) -> Markup {
    let state = visit.app.control.state();
    let webhooks: Vec<_> = state.webhooks_of(&visit.project.id).collect();
    html! {
        p.muted {
            "A webhook posts each chosen decision to your server as it is made, signed as Standard Webhooks "
            "describes. Imports and replays send nothing."
        }
        @for webhook in &webhooks { (warning(visit, webhook)) }
        section.card {
            @if webhooks.is_empty() {
                p.empty { "This project has no webhook." @if visit.is_admin { " Add one below." } }
            } @else {
                (table("Webhooks", &["Endpoint", "Sends", ">Given up", "State"], html! {
                    @for webhook in &webhooks { (row(visit, webhook)) }
                }))
            }
        }
        @if visit.is_admin { .grid { (creation(visit, typed)) } }
    }
}

/// A URL's path or query may be a credential, so a viewer sees only its host.
fn shown_url<'a>(visit: &InProject, webhook: &'a Webhook) -> &'a str {
    let url = webhook.terms.url.as_str();
    if visit.is_admin { url } else { url.split('/').nth(2).unwrap_or_default() }
}

fn warning(visit: &InProject, webhook: &Webhook) -> Markup {
    html! {
        @if webhook.gone {
            p.warning {
                code { (shown_url(visit, webhook)) } " answered 410 Gone, so it is sent no more. To go on, remove it "
                "and add it again."
            }
        } @else if let Some((cause, since)) = webhook.failure.as_ref().zip(webhook.failing_since) {
            p.warning { code { (shown_url(visit, webhook)) } " has failed since " (time(since)) ": " (cause) "." }
        }
    }
}

fn row(visit: &InProject, webhook: &Webhook) -> Markup {
    let (class, state) = match webhook.state() {
        "working" => ("allow", "Working"),
        "failing" => ("block", "Failing"),
        "stopped" => ("block", "Stopped"),
        _ => ("", "No decision yet"),
    };
    let action = |name: &str, label: &str, confirm: Option<&str>| {
        html! {
            form method="post" action=(visit.path(&format!("{}/{name}", WEBHOOKS.1))) data-confirm=[confirm] {
                (visit.csrf())
                button.link name="webhook" value=(webhook.id) aria-label={ (label) ", " (webhook.id) } { (label) }
            }
        }
    };
    html! {
        tr {
            td { div { code { (shown_url(visit, webhook)) } } small.muted { (webhook.id) } }
            td {
                @for chosen in &webhook.terms.decisions { (decision(chosen.as_str())) " " }
                @if webhook.terms.forms_only { "of forms" }
            }
            td.number { (number(webhook.given_up.unsigned_abs())) }
            td {
                .row {
                    span class={ "tag " (class) } { (state) }
                    @if visit.is_admin {
                        (action("test", "Send a test", None))
                        (action("remove", "Remove", Some("Remove this webhook, with the messages that wait for it?")))
                    }
                }
            }
        }
    }
}

fn creation(visit: &InProject, typed: Option<&Fields>) -> Markup {
    let is_chosen = |one: Decision| match typed {
        Some(typed) => typed.all("decision").any(|word| word == one.as_str()),
        None => one == Decision::Block,
    };
    html! {
        form.card.stack method="post" action=(visit.path(WEBHOOKS.1)) autocomplete="off" {
            h2 { "Add a webhook" }
            (visit.csrf())
            label {
                "URL"
                input type="url" name="url" required value=[typed.map(|typed| typed.get("url"))]
                    placeholder="https://example.org/hooks/formshield";
            }
            fieldset.row.scopes {
                legend.muted { "Decisions to send" }
                @for one in Decision::ALL {
                    label.row { input type="checkbox" name="decision" value=(one) checked[is_chosen(*one)]; (one) }
                }
            }
            label.row {
                input type="checkbox" name="forms_only" value="true"
                    checked[typed.is_some_and(|typed| typed.is_ticked("forms_only"))];
                "Only form submissions"
            }
            button.primary { "Add the webhook" }
        }
    }
}
