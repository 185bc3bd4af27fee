//! Who enforcing would have stopped among the latest requests.

use maud::{Markup, html};
use schemas::Decision;
use score::reasons::Reason;
use service::{Forecast, ForecastRequest, PolicyEdit, Stopped};

use crate::{
    error::PageError,
    parts::{link, number, table, time},
    visit::InProject,
};

/// For the saved policy with `edit` laid over it.
pub async fn card(visit: &InProject, edit: PolicyEdit) -> Result<Markup, PageError> {
    let policy =
        if edit.is_empty() { "the policy as it is saved now" } else { "the choices below, which are not saved yet" };
    let request = ForecastRequest { edit, only_if_switching: false };
    let forecast = visit.app.forecast(&visit.project.id, &request).await?.unwrap_or_default();
    let Forecast { from_proxy, total, blocked, challenged, span_ms, stopped, unlisted, .. } = &forecast;
    let columns = ["Who", "Would be", ">Requests", ">Addresses", "Reason", "Such as"];
    Ok(html! {
        @if !from_proxy {
            p.empty {
                "No proxy has asked yet, or not lately. Point nginx, Caddy or Traefik at " code { "/v1/decide" } ", as "
                code { "docs/proxies.md" } " shows."
            }
        }
        @if let Some((from, to)) = span_ms {
            section.card #effect {
                h2 { "Enforcing would have blocked " (blocked_figure(visit, &forecast)) " of " (number(*total)) " requests" }
                p {
                    "It would have challenged " (number(*challenged)) @if *blocked > 0 { " more" } ". These are the latest requests that "
                    @if *from_proxy { "a proxy asked about" } @else { "were imported or reported" }
                    ", from " (time(*from)) " to " (time(*to)) ", judged under " (policy) "."
                }
                @if !stopped.is_empty() { (table("Who would be stopped", &columns, html! { @for group in stopped { (row(visit, group)) } })) }
                @if *unlisted > 0 { p.muted { "Smaller groups that are not listed: " (number(*unlisted as u64)) } }
            }
        }
    })
}

/// It links to the logs only where they would list these very requests.
fn blocked_figure(visit: &InProject, forecast: &Forecast) -> Markup {
    let figure = number(forecast.blocked);
    let Some((from, to)) = forecast.span_ms.filter(|_| forecast.from_proxy && forecast.matches_stored) else {
        return html! { (figure) };
    };
    let (from, to) = (from.to_string(), (to + 1).to_string());
    let filters = [("from", &*from), ("to", &*to), ("source", "decide"), ("decision", "block")];
    html! { a href=(link(&visit.path("/logs"), &filters)) { (figure) } }
}

fn row(visit: &InProject, group: &Stopped) -> Markup {
    let (class, fate) = if group.served == Decision::Block { ("block", "Blocked") } else { ("review", "Challenged") };
    html! {
        tr {
            th scope="row" { (group.who) @if group.may_be_person { " " small.muted { "may be people" } } }
            td { span class={ "tag " (class) } { (fate) } }
            td.number { (number(group.requests)) }
            td.number { (number(group.clients as u64)) }
            td { code title=[Reason::of(&group.reason).map(Reason::sentence)] { (group.reason) } }
            td { a href=(visit.path(&format!("/logs/{}", group.example_id))) { @if group.example_path.is_empty() { "A request" } (group.example_path) } }
        }
    }
}
