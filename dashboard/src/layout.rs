//! What stands around every page.

use axum::{
    http::StatusCode,
    response::{Html, IntoResponse},
};
use maud::{DOCTYPE, Markup, html};

use crate::{
    error::{PageError, Shown},
    visit::Visit,
};

/// A project's pages: each with its label and its path after `/p/{project}`.
const TABS: [(&str, &str); 7] = [
    ("Overview", ""),
    ("Logs", "/logs"),
    ("Bots", "/bots"),
    ("Watch", "/watch"),
    ("Review", "/review"),
    ("Settings", "/settings"),
    ("Set-up", "/setup"),
];

fn document(title: &str, body: Markup) -> Html<String> {
    let markup = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · FormShield" }
                link rel="icon" href="/assets/icon.svg";
                link rel="stylesheet" href="/assets/style.css";
                script type="module" src="/assets/common.js" {}
            }
            body { (body) }
        }
    };
    Html(markup.into_string())
}

fn brand() -> Markup {
    html! { a.brand href="/" { img src="/assets/icon.svg" alt="" width="22" height="22"; "FormShield" } }
}

impl Visit {
    /// `body` in the layout, under the heading `title`.
    pub fn page(&self, title: &str, body: Markup) -> Shown {
        let (note, used_up) = self.take_note().unzip();
        Ok((used_up, page(self, title, note.as_deref(), body)).into_response())
    }
}

fn page(visit: &Visit, title: &str, note: Option<&str>, body: Markup) -> Html<String> {
    let here = visit.uri.path();
    let tab = |label: &str, path: &str, is_current: bool| html! { a href=(path) aria-current=[is_current.then_some("page")] { (label) } };
    let markup = html! {
        a.skip href="#content" { "Skip to the content" }
        header.top {
            .bar {
                (brand())
                @if let Some((project, _)) = &visit.membership { span.project { (project.name) } }
                nav aria-label="Installation" {
                    (tab("Projects", "/projects", here == "/projects"))
                    @if visit.account.is_owner {
                        (tab("Pipeline", "/pipeline", here == "/pipeline"))
                        (tab("Accounts", "/accounts", here == "/accounts"))
                    }
                    (tab(&visit.account.name, "/password", here == "/password"))
                    form method="post" action="/sign-out" { (visit.csrf()) button.link { "Sign out" } }
                }
            }
            @if let Some((project, _)) = &visit.membership {
                nav.tabs aria-label="Project" {
                    @for (label, rest) in TABS {
                        @let path = format!("/p/{}{rest}", project.id);
                        (tab(label, &path, if rest.is_empty() { here == path } else { here.starts_with(&path) }))
                    }
                }
            }
        }
        main #content {
            h1 { (title) }
            @if let Some(note) = note { p.note role="status" { (note) } }
            (body)
            @if visit.membership.is_some() { (crate::credit::ip_data(&visit.app)) }
        }
    };
    document(title, markup)
}

/// For someone who is not signed in.
pub fn bare(title: &str, body: Markup) -> Html<String> {
    document(title, html! { main.bare { (brand()) .card { h1 { (title) } (body) } } })
}

pub fn failure(visit: Option<&Visit>, error: &PageError) -> Html<String> {
    let is_outage = error.status == StatusCode::SERVICE_UNAVAILABLE;
    let title = match error.status {
        StatusCode::NOT_FOUND => "Not found",
        StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => "Not allowed",
        _ if is_outage => "Not available right now",
        _ => "That did not work",
    };
    let body = html! {
        p.problem role="alert" { (error.sentence()) }
        @if is_outage && error.message.contains("ClickHouse") {
            p { "Hits are still being taken in. They wait in the log, and show here once ClickHouse is back." }
        }
        p { a href="/" { "Go to the start page" } }
    };
    match visit {
        Some(visit) => page(visit, title, None, body),
        None => bare(title, body),
    }
}
