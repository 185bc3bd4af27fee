//! The filters: a field for each one that `sink::Filter` knows, and a chip for each one that is set.

use maud::{Markup, html};
use schemas::{Decision, HitKind, Source};
use score::reasons::Reason;
use sink::{Behaviour, Filter, FilterError, Verification};

use super::search::Search;
use crate::visit::InProject;

/// Each filter's name, label and example. The first [`IN_SIGHT`] need no click.
const FIELDS: [(&str, &str, &str); 21] = [
    ("decision", "Decision", ""),
    ("verification", "Who", ""),
    ("ip", "IP or range", "192.0.2.0/24"),
    ("bot", "Bot", "GPTBot"),
    ("reason", "Reason", "ip_tor"),
    ("path", "Path starts with", "/contact"),
    ("from", "From", "24h, 2026-05-17"),
    ("to", "Before", "2026-05-18 12:00"),
    ("behaviour", "Behaviour", ""),
    ("action", "Action", "signup"),
    ("source", "Source", ""),
    ("type", "Type", ""),
    ("country", "Country", "DE, FR"),
    ("asn", "Network", "AS64500"),
    ("hostname", "Hostname", "example.com"),
    ("exact_path", "Whole path", "/"),
    ("user_agent", "Whole user agent", "curl/8.5.0"),
    ("form_id", "Form", "contact"),
    ("bot_kind", "Kind of bot", "ai_crawler"),
    ("min_score", "Lowest score", "0.45"),
    ("max_score", "Highest score", "0.8"),
];
const IN_SIGHT: usize = 8;

fn label(name: &str) -> &str {
    FIELDS.iter().find(|(known, ..)| *known == name).map_or(name, |(_, label, _)| label)
}

fn choices(name: &str) -> Vec<&'static str> {
    match name {
        "decision" => Decision::ALL.iter().map(|decision| decision.as_str()).collect(),
        "verification" => Verification::ALL.iter().map(|verification| verification.as_str()).collect(),
        "behaviour" => Behaviour::ALL.iter().map(|behaviour| behaviour.as_str()).collect(),
        "source" => Source::ALL.iter().map(|source| source.as_str()).collect(),
        "type" => HitKind::ALL.iter().map(|kind| kind.type_name()).collect(),
        _ => Vec::new(),
    }
}

fn field((name, label, example): (&str, &str, &str), search: &Search, is_bad: bool) -> Markup {
    let mut values = search.values(name);
    let (value, choices) = (values.next().unwrap_or_default(), choices(name));
    let (invalid, told_by) = is_bad.then_some(("true", "bad-filter")).unzip();
    let about = Filter::PARAMETERS.iter().find(|(known, _)| *known == name).map(|(_, about)| about.replace('`', ""));
    let suggestions = matches!(name, "bot" | "reason").then(|| format!("{name}-names"));
    html! {
        label {
            (label)
            @if choices.is_empty() {
                input name=(name) value=(value) placeholder=(example) title=[about] list=[suggestions]
                    autocapitalize="none" spellcheck="false" aria-invalid=[invalid] aria-describedby=[told_by];
            } @else {
                select name=(name) aria-invalid=[invalid] aria-describedby=[told_by] {
                    option value="" { "any" }
                    @for choice in &choices { option selected[*choice == value] { (choice) } }
                    // A link may hold a comma list.
                    @if !value.is_empty() && !choices.contains(&value) { option selected { (value) } }
                }
            }
        }
        @for further in values { input type="hidden" name=(name) value=(further); }
    }
}

pub fn filters(visit: &InProject, search: &Search, error: Option<&FilterError>) -> Markup {
    let path = visit.path("/logs");
    let is_bad = |name: &str| error.is_some_and(|error| error.name == name);
    let fields = |fields: &[(&str, &str, &str)]| html! { .fields { @for one in fields { (field(*one, search, is_bad(one.0))) } } };
    let (in_sight, more) = FIELDS.split_at(IN_SIGHT);
    html! {
        form.card.filters action=(path) role="search" aria-label="Filters" {
            (fields(in_sight))
            details open[more.iter().any(|(name, ..)| is_bad(name))] { summary { "More filters" } (fields(more)) }
            .row {
                button.primary { "Filter" }
                @for (name, value) in search.pairs() {
                    a.chip.bad[is_bad(name)] href=(search.url_without(&path, (name, value))) title="Remove this filter" {
                        span.unseen { "Remove the filter " }
                        span.clip { (label(name)) ": " b { (value) } }
                        span aria-hidden="true" { "×" }
                    }
                }
                @if search.pairs.len() > 1 { a href=(path) { "Clear all" } }
            }
            datalist #bot-names { @for bot in visit.app.registry.entries() { option value=(bot.name) {} } }
            datalist #reason-names {
                @for reason in Reason::ALL.iter().filter(|reason| reason.code() == reason.prefix()) {
                    option value=(reason.code()) {}
                }
            }
        }
        @if let Some(FilterError { name, why }) = error {
            p.problem #bad-filter role="alert" { "The filter " code { (name) } " cannot be used: " (why) "." }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    #[test]
    fn every_filter_has_a_field() {
        let fields: BTreeSet<_> = super::FIELDS.iter().map(|(name, ..)| name).collect();
        assert_eq!(fields, sink::Filter::PARAMETERS.iter().map(|(name, _)| name).collect());
    }
}
