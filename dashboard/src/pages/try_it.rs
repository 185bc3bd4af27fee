//! A live form that goes through the same engine as a site's own.

use maud::{Markup, html};
use schemas::Scored;
use score::reasons::Reason;
use serde::Deserialize;
use serde_json::json;
use web::{ClientIp, extract::user_agent};

use super::setup::publishable_key;
use crate::{
    Access, Route,
    error::{PageError, Shown},
    parts::{decision, problem},
    visit::{Form, InProject},
};

const PATH: &str = "/p/{project}/setup/try";

pub fn routes() -> Vec<Route> {
    vec![
        Route::get(PATH, Access::Admin, async |at: InProject| {
            page(
                &at,
                &Fields::default(),
                html! {
                    p.empty { "Write something, and send it to see the verdict here." }
                },
            )
        }),
        Route::post(PATH, Access::Admin, submit),
    ]
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Fields {
    email: String,
    message: String,
    ip: String,
    honeypot: String,
    #[serde(rename = "_fs_signals")]
    signals: String,
}

fn page(at: &InProject, fields: &Fields, result: Markup) -> Shown {
    let body = html! {
        .grid {
            form.card.stack method="post" action=(at.path("/setup/try")) {
                (at.csrf())
                label { "E-mail address" input name="email" value=(fields.email) inputmode="email"; }
                label { "Message" textarea name="message" rows="7" required { (fields.message) } }
                label { "Address to send it from, if not your own" input name="ip" value=(fields.ip) placeholder="203.0.113.42"; }
                label.row { input type="checkbox" name="honeypot" checked[!fields.honeypot.is_empty()]; "Fill in the honeypot, as a bot would" }
                button.primary { "Send" }
            }
            section.card { h2 { "Verdict" } (result) }
        }
        script async src="/js/formshield.js" data-fs-project-key=(publishable_key(at)?.shown) data-fs-mode="forms" data-fs-action="try-it" data-fs-form-selector="main form" {}
    };
    at.page("Try it", body)
}

async fn submit(at: InProject, ClientIp(own): ClientIp, Form(fields): Form<Fields>) -> Shown {
    let ip = if fields.ip.trim().is_empty() { json!(own) } else { json!(fields.ip) };
    let metadata = json!({
        "email": fields.email, "ip": ip, "user_agent": user_agent(&at.headers),
        "honeypot_field": fields.honeypot, "signals": fields.signals, "action": "try-it",
    });
    let body = json!({"form_id": "try-it", "form_data": {"message": fields.message}, "metadata": metadata});
    let result = match at.app.try_check(&*publishable_key(&at)?, &body).await {
        Ok(scored) => verdict(&at, &scored),
        Err(error) => problem(Some(&PageError::from(error).sentence())),
    };
    page(&at, &fields, result)
}

fn verdict(at: &InProject, Scored { hit, verdict, .. }: &Scored) -> Markup {
    html! {
        p { (decision(verdict.decision.as_str())) " with a score of " strong { (verdict.score) } }
        @if verdict.reasons.is_empty() { p { "Nothing speaks against this submission." } }
        @for reason in &verdict.reasons {
            p { code { (reason) } br; (Reason::of(reason).map(Reason::sentence).unwrap_or_default()) }
        }
        p { a href=(at.path(&format!("/logs/{}", hit.id))) { "Open the observation" } }
    }
}
