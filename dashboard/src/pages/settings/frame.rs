//! The tabs around each page of the settings, and what those pages share.

use axum::{http::StatusCode, response::IntoResponse};
use maud::{Markup, html};

use crate::{
    error::{PageError, Shown},
    parts::problem,
    visit::InProject,
};

/// A page's label, and its path after `/p/{project}`.
pub(super) type Tab = (&'static str, &'static str);

pub(super) const THRESHOLDS: Tab = ("Thresholds", "/settings");

pub(super) const ENFORCEMENT: Tab = ("Enforcement", "/settings/enforcement");

pub(super) const BOTS: Tab = ("Bot rules", "/settings/bots");

pub(super) const RULES: Tab = ("Lists and rules", "/settings/rules");

pub(super) const TOML: Tab = ("TOML", "/settings/toml");

pub(super) const HISTORY: Tab = ("History", "/settings/history");

pub(super) const KEYS: Tab = ("Keys", "/settings/keys");

pub(super) const WEBHOOKS: Tab = ("Webhooks", "/settings/webhooks");

/// `body` under the tabs. With a `refusal`, the page shows it and has its status.
pub(super) fn page(visit: &InProject, current: Tab, refusal: Option<&PageError>, body: Markup) -> Shown {
    let body = html! {
        nav.tabs aria-label="Settings" {
            @for tab in [THRESHOLDS, ENFORCEMENT, BOTS, RULES, TOML, HISTORY, KEYS, WEBHOOKS] {
                a href=(visit.path(tab.1)) aria-current=[(tab == current).then_some("page")] { (tab.0) }
            }
        }
        @if !visit.is_admin { p.muted { "You are a viewer. Only an admin of this project can change its settings." } }
        (problem(refusal.map(PageError::sentence).as_deref()))
        .settings { (body) }
    };
    let status = refusal.map_or(StatusCode::OK, |refusal| refusal.status);
    Ok((status, visit.page("Settings", body)?).into_response())
}

pub(super) fn conflict(message: String) -> PageError {
    PageError { status: StatusCode::CONFLICT, message }
}

/// Sets what stands between backticks as code.
pub(super) fn quoting_code(text: &str) -> Markup {
    html! {
        @for (index, part) in text.split('`').enumerate() { @if index % 2 == 1 { code { (part) } } @else { (part) } }
    }
}
