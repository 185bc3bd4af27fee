//! Typed queries, a file for each subject.
//!
//! A query is a method of `Store`: a `#[derive(Row, Deserialize)]` struct whose fields are the columns' names, and
//! `self.rows(self.sql("… ?").bind(value))`. It reads the view `observations`, so that each id counts once.
//! [`Filter`] gives the `WHERE` clause for the filters that people set.

mod behaviour;
mod bots;
mod breakdown;
mod cohorts;
mod condition;
mod extent;
mod filter;
mod histogram;
mod import_summary;
mod labelled;
mod observation;
mod offences;
mod pages;
mod sessions;
mod stored;
mod verdicts;

pub use behaviour::Behaviour;
pub use bots::BotActivity;
pub use breakdown::{Breakdown, FACET_VALUES, Facet, FacetCount};
pub use cohorts::{CohortCount, EVERYONE, IdleClient, Traffic};
pub use extent::Extent;
pub use filter::{Filter, FilterError, Verification};
pub use histogram::ScoreCount;
pub use import_summary::{BotCount, DecisionCounts, ImportSummary, Impostor, ReasonCount};
pub use labelled::{Sender, StoredScore};
pub use observation::{StoredAgent, StoredField, StoredObservation, StoredProfile};
pub use offences::{Offender, SourceCount};
pub use pages::{Cursor, Page};
pub use sessions::{SessionHit, Shared};
pub use verdicts::{StoredVerdict, Verdicts};

use crate::row::OCCURRED_MS;

/// The nearest time that ClickHouse can hold, for `fromUnixTimestamp64Milli(?)`.
fn time_bound(ms: i64) -> i64 {
    ms.clamp(*OCCURRED_MS.start(), *OCCURRED_MS.end())
}
