//! What is known of a hit, a card for each subject. What a visitor wrote is never a link.

use maud::{Markup, Render, html};
use schemas::{BotEvidence, HeaderTell, Tell};
use sink::StoredObservation;

use super::{address, agent, fields};
use crate::{
    parts::{link, time},
    visit::InProject,
};

/// Nothing for a value that is absent or empty.
fn fact(name: &str, value: Option<impl Render>) -> Markup {
    let value = value.map(|value| value.render()).filter(|value| !value.0.is_empty());
    html! { @if let Some(value) = value { dt { (name) } dd { (value) } } }
}

fn card(title: &str, facts: Markup) -> Markup {
    html! { @if !facts.0.is_empty() { section.card { h2 { (title) } dl.facts { (facts) } } } }
}

fn tags(names: &[String]) -> Option<Markup> {
    Some(html! { @for name in names { span.tag { (name.replace('_', " ")) } " " } })
}

fn logs_link(visit: &InProject, filter: (&str, &str), text: &str) -> Markup {
    html! { a href=(link(&visit.path("/logs"), &[filter])) { (text) } }
}

pub fn submission(row: &StoredObservation) -> Markup {
    let findings = html! {
        (fact("Language", row.language.as_ref()))
        (fact("Signs in the text", tags(&row.content_flags)))
        (fact("Spam, by the content model", row.spam_probability.map(|chance| format!("{:.0}%", 100.0 * chance))))
    };
    html! {
        @if !row.fields.is_empty() || row.email.is_some() {
            section.card {
                h2 { "Submitted fields" }
                (fields(row))
                @if !findings.0.is_empty() { dl.facts.findings { (findings) } }
            }
        } @else if !findings.0.is_empty() {
            section.card {
                h2 { "Submitted fields" }
                p.muted { "They were not stored, as the project's privacy settings ask." }
                dl.facts.findings { (findings) }
            }
        }
    }
}

pub fn request(row: &StoredObservation) -> Markup {
    let line = row.line.map(|line| format!("{line}{}", if row.line_cut { ", which was cut off" } else { "" }));
    let facts = html! {
        (fact("Time (UTC)", Some(time(row.occurred_at))))
        (fact("Received", (row.received_at != row.occurred_at).then(|| time(row.received_at))))
        (fact("Source", Some(format!("{}, {}", row.source, row.kind))))
        (fact("Action", Some(&row.action)))
        (fact("Form", row.form_id.as_ref()))
        (fact("Hostname", Some(&row.hostname)))
        (fact("Method", row.method.as_ref()))
        (fact("Path", Some(&row.path)))
        (fact("Status", row.status))
        (fact("Referrer", Some(&row.referrer)))
        (fact("Line of the log", line))
        (fact("Id", Some(html! { code { (row.id) } })))
    };
    card("Request", facts)
}

pub fn network(visit: &InProject, row: &StoredObservation) -> Markup {
    let profile = &row.ip_profile;
    let network = profile.asn.map(|asn| {
        html! { (logs_link(visit, ("asn", &asn.to_string()), &format!("AS{asn}"))) " " (profile.as_org.as_deref().unwrap_or_default()) }
    });
    let untrusted = "Given under the publishable key, so anyone could have made it up.";
    let facts = html! {
        (fact("Address", Some(address(visit, row))))
        (fact("Network", network))
        (fact("Flags", tags(&profile.ip_flags)))
        (fact("Caution", (row.ip.is_some() && !row.trusted).then_some(untrusted)))
        (fact("More", row.ip.as_ref().map(|ip| logs_link(visit, ("ip", ip), "All hits from this address"))))
    };
    card("IP profile", facts)
}

pub fn user_agent(visit: &InProject, row: &StoredObservation) -> Markup {
    let evidence = row.bot_evidence.as_deref().map(|code| {
        let outcome = match row.bot_verified {
            Some(true) => "Verified",
            Some(false) => "Spoofed",
            None => "Neither proven nor disproven",
        };
        format!("{outcome}: {}.", BotEvidence::parse(code).map_or(code, |evidence| evidence.describe()))
    });
    let facts = html! {
        (fact("Classed as", Some(agent(row))))
        (fact("Device", row.ua.device.as_ref()))
        (fact("Kind of bot", row.ua.bot_kind.as_ref()))
        (fact("Operator", row.bot_operator.as_ref()))
        (fact("Group", row.bot_group.as_ref()))
        (fact("Verification", evidence))
        (fact("As sent", Some(html! { @if !row.user_agent.is_empty() { code { (row.user_agent) } } })))
        (fact("More", row.bot_id.as_ref().map(|id| logs_link(visit, ("bot", id), "All hits of this bot"))))
    };
    card("User agent", facts)
}

const fn tell_in_words(tell: Tell) -> &'static str {
    match tell {
        Tell::Webdriver => "The browser says that a program drives it.",
        Tell::DriverTrace => "A browser driver has left its variables in the page.",
        Tell::HeadlessAgent => "The browser calls itself headless.",
        Tell::NoSignals => "The signals were not written by the beacon's script.",
        Tell::EmulatedScreen => "The window is taller than the screen.",
        Tell::DefaultScreen => "The screen has the size that a headless browser starts with.",
        Tell::NoPointer => "A desktop with no mouse, pen or touch screen.",
        Tell::SoftwareRenderer => "Graphics are drawn without a graphics card.",
        Tell::NoWebgl => "The browser has no WebGL.",
        Tell::NoLanguage => "The request names no language.",
        Tell::HeaderMismatch => "The script and the headers differ on the browser or the platform.",
        Tell::AgentOverridden => "The user agent seems to have been replaced.",
        Tell::PlatformMismatch => "The platform contradicts the user agent.",
        Tell::HintsMismatch => "The client hints contradict the user agent.",
        Tell::RendererMismatch => "The graphics card contradicts the user agent.",
        Tell::Devtools => "The DevTools protocol is in use, by a driver or by open developer tools.",
        Tell::WorkerMismatch => "A worker describes another browser than the page does.",
        Tell::CentredClick => "The mouse jumped to the exact centre of all that it clicked.",
        Tell::Unknown => "A sign that only another version of FormShield knows.",
    }
}

pub fn browser(row: &StoredObservation) -> Markup {
    let tells = row.tells.iter().map(|code| Tell::parse(code).unwrap_or(Tell::Unknown));
    let facts = html! {
        @for tell in tells {
            dt { (if tell.is_strong() { "Strong sign" } else { "Weak sign" }) }
            dd { (tell_in_words(tell)) " " code.muted { (tell) } }
        }
        @for tell in row.header_tells.iter().map(|code| HeaderTell::parse(code).unwrap_or(HeaderTell::Unknown)) {
            dt { (if tell.is_contradiction() { "Contradiction" } else { "Weak sign" }) }
            dd { (tell.describe()) " " code.muted { (tell) } }
        }
        (fact("JA4", row.ja4.as_ref().map(|ja4| html! { code { (ja4) } })))
        (fact("Signs of automation", (row.tells.is_empty() && row.fingerprint.is_some()).then_some("None")))
        (fact("Time on the page", row.time_on_page_ms.map(|ms| format!("{:.1} s", ms as f64 / 1e3))))
        (fact("Fingerprint", row.fingerprint.as_ref().map(|hash| html! { code { (hash) } })))
    };
    card("Browser", facts)
}

pub fn rates(row: &StoredObservation) -> Markup {
    let list = |counts: &[(u16, &str)]| {
        let counted = counts.iter().filter(|(count, _)| *count > 0);
        let words = counted.map(|(count, what)| format!("{count} {what}{}", if *count == 1 { "" } else { "s" }));
        Some(words.collect::<Vec<_>>().join(", "))
    };
    let minute = [(row.hits_1m, "request"), (row.pages_1m, "page"), (row.submissions_1m, "submission")];
    let ten_minutes = [
        (row.pages_10m, "page"),
        (row.submissions_10m, "submission"),
        (row.errors_10m, "failed page"),
        (row.missing_10m, "missing page"),
        (row.probes_10m, "scanner path"),
    ];
    let facts = html! { (fact("In a minute", list(&minute))) (fact("In ten minutes", list(&ten_minutes))) };
    card("The address's pace, up to this hit", facts)
}
