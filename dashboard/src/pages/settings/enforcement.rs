//! The switch between monitor and enforce mode, the services that are let through, and who would be stopped.

use control::PolicyDocument;
use enrich::request::services::{self, Service};
use maud::html;
use service::PolicyEdit;

use super::{
    draft::Draft,
    fields::{Fields, choice, spelling},
    forecast,
    frame::ENFORCEMENT,
};
use crate::{
    Access, Route,
    error::{PageError, Shown},
    parts::problem,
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
    (
        "challenge",
        "Challenge",
        "A browser passes an automatic check, once a day. Programs cannot, so the services below are spared.",
    ),
    ("block", "Block", "Turn them away too. Some will be people."),
];
/// A box that is not ticked sends nothing, so this tells a form with none ticked from a form with no boxes.
const SERVICES_SHOWN: &str = "services";

pub fn routes() -> Vec<Route> {
    const PATH: &str = "/p/{project}/settings/enforcement";
    vec![Route::get(PATH, Access::Viewer, show), Route::post(PATH, Access::Admin, submit)]
}

async fn show(visit: InProject) -> Shown {
    let policy = visit.app.control.state().policy(&visit.project.id);
    let mut draft = Draft::of(ENFORCEMENT, &policy);
    draft.fields.add("mode", spelling(policy.document.mode));
    draft.fields.add("on_review", spelling(policy.document.on_review));
    draft.fields.add(SERVICES_SHOWN, true);
    for service in services::all().iter().filter(|service| policy.document.lets_through(&service.id)) {
        draft.fields.add(switch(service), "on");
    }
    page(&visit, &draft, PolicyEdit::default()).await
}

fn switch(service: &Service) -> String {
    format!("service.{}", service.id)
}

async fn submit(visit: InProject, Form(fields): Form<Fields>) -> Shown {
    let mut draft = Draft::posted(ENFORCEMENT, fields);
    if draft.fields.get("do") == "forecast" {
        let mut document = visit.app.control.state().policy(&visit.project.id).document.clone();
        read(&draft.fields, &mut document)?;
        return page(&visit, &draft, PolicyEdit { document: Some(document), ..PolicyEdit::default() }).await;
    }
    match draft.submit(&visit, read).await {
        Some(saved) => saved,
        None => page(&visit, &draft, PolicyEdit::default()).await,
    }
}

fn read(fields: &Fields, document: &mut PolicyDocument) -> Result<(), PageError> {
    document.mode = choice("the mode", fields.get("mode"))?;
    document.on_review = choice("what review means", fields.get("on_review"))?;
    if !fields.get(SERVICES_SHOWN).is_empty() {
        for service in services::all() {
            document.services.insert(service.id.clone(), !fields.get(&switch(service)).is_empty());
        }
        document.services.retain(|_, is_on| !*is_on);
    }
    Ok(())
}

/// The forecast is for the saved policy with `edit` laid over it.
async fn page(visit: &InProject, draft: &Draft, edit: PolicyEdit) -> Shown {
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
        fieldset.card.mode disabled[!visit.is_admin] aria-labelledby="services" {
            h2 #services { "Services that are let through " small.muted { "One that is off is judged like any other bot." } }
            input type="hidden" name=(SERVICES_SHOWN) value=(draft.fields.get(SERVICES_SHOWN));
            @for service in services::all() {
                label {
                    input type="checkbox" name=(switch(service)) checked[!draft.fields.get(&switch(service)).is_empty()];
                    span { b { (service.name) } " " (service.about) }
                }
            }
        }
        (draft.buttons(visit, html! { button name="do" value="forecast" { "Forecast" } }))
    };
    // The mode can be set without a forecast.
    let unshown = |error: PageError| problem(Some(&format!("There is no forecast. {}", error.sentence())));
    let forecast = forecast::card(visit, edit).await.unwrap_or_else(unshown);
    draft.page(visit, html! { (forecast) (draft.form(visit, inputs)) })
}
