//! The values of a facet that have the most hits, as a card whose figures lead to their rows.

use maud::{Markup, html};
use score::reasons::Reason;
use sink::{Breakdown, Facet, FacetCount};

use crate::{parts::table, range::Range};

const SHOWN: usize = 10;

pub struct Top {
    pub facet: Facet,
    title: &'static str,
    column: &'static str,
    /// The filter of Logs that takes the facet's keys.
    filter: &'static str,
    when_empty: &'static str,
}

const NO_IP_DATA: &str = "None is known. The hits have no public address, or no IP data was loaded when they came in.";

pub const BOTS: Top =
    Top { facet: Facet::Bot, title: "Top bots", column: "Bot", filter: "bot", when_empty: "No hit is a bot's." };
pub const REASONS: Top = Top {
    facet: Facet::Reason,
    title: "Top reasons",
    column: "Reason",
    filter: "reason",
    when_empty: "Nothing counted against any hit.",
};
pub const PATHS: Top = Top {
    facet: Facet::Path,
    title: "Top paths",
    column: "Path",
    filter: "exact_path",
    when_empty: "No hit has a path.",
};
pub const COUNTRIES: Top =
    Top { facet: Facet::Country, title: "Top countries", column: "Country", filter: "country", when_empty: NO_IP_DATA };
pub const NETWORKS: Top =
    Top { facet: Facet::Network, title: "Top networks", column: "Network", filter: "asn", when_empty: NO_IP_DATA };
pub const AGENTS: Top = Top {
    facet: Facet::Agent,
    title: "Top agents",
    column: "User agent",
    filter: "user_agent",
    when_empty: "No hit has a user agent.",
};

impl Top {
    pub fn card(&self, range: &Range, breakdown: &Breakdown) -> Markup {
        let tallies: Vec<_> = breakdown.of(self.facet).take(SHOWN).collect();
        let rows = html! {
            @for tally in &tallies {
                @let (filter, counts) = ((self.filter, tally.key.as_str()), tally.decisions);
                tr {
                    td { a href=(range.rows(&[filter])) { (name(tally)) } }
                    td.number { (range.figure(counts.total(), &[filter])) }
                    td.number { (range.figure(counts.review, &[filter, ("decision", "review")])) }
                    td.number { (range.figure(counts.block, &[filter, ("decision", "block")])) }
                }
            }
        };
        html! {
            section.card.tops.wordy[matches!(self.facet, Facet::Reason | Facet::Agent)] {
                h2 { (self.title) }
                @if tallies.is_empty() { p.muted { (self.when_empty) } }
                @else { (table(self.title, &[self.column, ">Hits", ">Review", ">Block"], rows)) }
            }
        }
    }
}

pub fn name(FacetCount { facet, key, label, .. }: &FacetCount) -> Markup {
    html! {
        @match (facet, Reason::of(key)) {
            (Facet::Reason | Facet::ReasonOfPeople, Some(reason)) => {
                (reason.sentence())
                @if reason.code() != key { " " span.tag { (key.trim_start_matches(reason.prefix())) } }
            }
            (Facet::Network, _) => span.one-line title=(label) { span.muted { "AS" (key) } " " (label) },
            (Facet::Bot, _) => span.one-line title=(label) { (label) },
            (Facet::Agent, _) => bdi { (key) },
            _ => span.one-line title=(key) { (key) },
        }
    }
}
