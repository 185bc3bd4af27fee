//! A project's keys, and its Turnstile secret.

use control::{Key, KeyTerms, NewKey, Scope};
use maud::{Markup, html};
use schemas::{
    KeyKind,
    time::{now_ms, parse_ahead},
};

use super::{
    fields::{Fields, choice, parse},
    frame::{self, KEYS},
};
use crate::{
    Access, Route,
    error::{PageError, Shown},
    parts::{number, snippet, table, time},
    visit::{Form, InProject},
};

pub fn routes() -> Vec<Route> {
    vec![
        Route::get("/p/{project}/settings/keys", Access::Viewer, show),
        Route::post("/p/{project}/settings/keys", Access::Admin, create),
        Route::post("/p/{project}/settings/keys/disable", Access::Admin, disable),
        Route::post("/p/{project}/settings/turnstile", Access::Admin, set_turnstile),
    ]
}

async fn show(visit: InProject) -> Shown {
    frame::page(&visit, KEYS, None, body(&visit, &Fields::default())?)
}

async fn create(visit: InProject, Form(fields): Form<Fields>) -> Shown {
    let key = match new_key(&visit, &fields).await {
        Ok(key) => key,
        Err(refusal) => return frame::page(&visit, KEYS, Some(&refusal), body(&visit, &fields)?),
    };
    let body = html! {
        section.card {
            h2 { "Your new " (key.kind) " key" }
            @if key.kind == KeyKind::Secret { p { "It is shown only now. Keep it on your server, and out of pages." } }
            (snippet(&key.key))
            p { a.button.primary href=(visit.path(KEYS.1)) { "Back to the keys" } }
        }
    };
    frame::page(&visit, KEYS, None, body)
}

async fn new_key(visit: &InProject, fields: &Fields) -> Result<NewKey, PageError> {
    let filled = |name| Some(fields.get(name).trim()).filter(|text| !text.is_empty());
    let limit = |name, label| filled(name).map(|text| parse(label, text, "a whole number")).transpose();
    let expiry = |text| parse_ahead(text, now_ms()).map_err(|cause| PageError::invalid(format!("the expiry: {cause}")));
    let terms = KeyTerms {
        scopes: fields.all("scope").map(|scope| choice("a scope", scope)).collect::<Result<_, _>>()?,
        expires_at: filled("expires").map(expiry).transpose()?,
        quota: limit("quota", "the quota")?,
        rate_limit: limit("rate_limit", "the rate limit")?,
    };
    let kind = choice("the kind", fields.get("kind"))?;
    Ok(visit.app.control.create_key(&visit.account.name, &visit.project.id, kind, filled("label"), terms).await?)
}

async fn disable(visit: InProject, Form(fields): Form<Fields>) -> Shown {
    let state = visit.app.control.latest().await?;
    let key = state.key(fields.get("key")).filter(|key| key.project_id == visit.project.id);
    let key = key.ok_or_else(|| PageError::not_found("key"))?;
    visit.app.control.disable_key(&visit.account.name, &key.id).await?;
    visit.redirect(&visit.path(KEYS.1), &format!("{} is disabled.", key.shown))
}

async fn set_turnstile(visit: InProject, Form(fields): Form<Fields>) -> Shown {
    let is_set = visit.app.set_turnstile_secret(&visit.account.name, &visit.project.id, fields.get("secret")).await?;
    let note = if is_set { "The Turnstile secret is saved." } else { "The Turnstile secret is removed." };
    visit.redirect(&visit.path(KEYS.1), note)
}

fn body(visit: &InProject, typed: &Fields) -> Result<Markup, PageError> {
    let state = visit.app.control.state();
    let mut keys = state.keys_of(&visit.project.id);
    keys.sort_by_key(|key| key.disabled);
    let columns = ["Key", "Kind", "Scopes", "Expires", ">Credits this month", ">Requests a minute", "State"];
    Ok(html! {
        @for key in keys.iter().filter(|key| key.exposed && !key.disabled) {
            p.warning {
                "A page has exposed the secret key " code { (key.shown) } ", so anyone can read it. It now works only "
                "for the drop-in script. Put a publishable key in that page, give your servers a new secret key, and "
                "disable this one."
            }
        }
        section.card.key-list { (table("Keys", &columns, html! { @for key in &keys { (row(visit, key)) } })) }
        .grid {
            @if visit.is_admin { (creation(visit, typed)) }
            (turnstile(visit, visit.app.has_turnstile_secret(&visit.project.id)?))
        }
    })
}

fn row(visit: &InProject, key: &Key) -> Markup {
    let KeyTerms { scopes, expires_at, quota, rate_limit } = &key.terms;
    let amount = |amount: i64| number(amount.try_into().unwrap_or(0));
    let (class, state) = match key {
        Key { disabled: true, .. } => ("", "Disabled"),
        _ if key.is_expired(now_ms()) => ("", "Expired"),
        Key { exposed: true, .. } => ("block", "Exposed"),
        _ => ("allow", "Active"),
    };
    html! {
        tr {
            td { @if !key.label.is_empty() { div { (key.label) } } code { (key.shown) } }
            td { (key.kind) }
            td {
                @if scopes.is_empty() && !key.exposed { "All of its kind" } @else {
                    @for scope in Scope::ALL.iter().filter(|scope| key.allows(**scope)) { span.tag { (scope) } " " }
                }
            }
            td { @if let Some(expiry) = expires_at { (time(*expiry)) } @else { "Never" } }
            td.number {
                (amount(visit.app.meter.credits_used(key))) @if let Some(quota) = quota { " of " (amount(*quota)) }
            }
            td.number { (rate_limit.map_or("No limit".to_owned(), amount)) }
            td {
                form.row method="post" action=(visit.path("/settings/keys/disable"))
                    data-confirm={ "Disable " (key.shown) " for good? Whatever uses it stops working." } {
                    span class={ "tag " (class) } { (state) }
                    @if visit.is_admin && !key.disabled {
                        (visit.csrf())
                        button.link name="key" value=(key.id) aria-label={ "Disable " (key.shown) } { "Disable" }
                    }
                }
            }
        }
    }
}

fn creation(visit: &InProject, typed: &Fields) -> Markup {
    let input = |name: &str, kind: &str, label: &str, hint: &str| {
        html! { label { (label) input type=(kind) name=(name) value=(typed.get(name)) placeholder=(hint); } }
    };
    html! {
        form.card.stack method="post" action=(visit.path(KEYS.1)) autocomplete="off" {
            h2 { "Create a key" }
            (visit.csrf())
            .pairs {
                (input("label", "text", "Label", "What uses it"))
                label {
                    "Kind"
                    select name="kind" {
                        option value="secret" { "Secret" }
                        option value="publishable" selected[typed.get("kind") == "publishable"] { "Publishable" }
                    }
                }
                (input("expires", "date", "Expires, at 00:00 UTC", ""))
                (input("quota", "number", "Credits a month", "No limit"))
                (input("rate_limit", "number", "Requests a minute", "No limit"))
            }
            fieldset.row.scopes {
                legend.muted { "Scopes. With none, it has all that its kind allows" }
                @for scope in Scope::ALL {
                    label.row {
                        input type="checkbox" name="scope" value=(scope)
                            checked[typed.all("scope").any(|name| name == scope.as_str())];
                        (scope)
                    }
                }
            }
            button.primary { "Create the key" }
        }
    }
}

fn turnstile(visit: &InProject, is_set: bool) -> Markup {
    let action = visit.path("/settings/turnstile");
    html! {
        section.card {
            h2 { "Cloudflare Turnstile" }
            p.muted {
                "With your widget's secret, a check verifies the token in " code { "metadata.turnstile_token" } "."
            }
            p { @if is_set { "A secret is set. It is stored sealed, and never shown." } @else { "No secret is set." } }
            @if visit.is_admin {
                form.stack method="post" action=(action) {
                    (visit.csrf())
                    label {
                        "Turnstile secret" input type="password" name="secret" required autocomplete="new-password";
                    }
                    button { "Set the secret" }
                }
                @if is_set {
                    form method="post" action=(action) data-confirm="Stop verifying Turnstile tokens?" {
                        (visit.csrf())
                        button.danger { "Remove the secret" }
                    }
                }
            }
        }
    }
}
