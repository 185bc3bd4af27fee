//! Policies: what a project has decided about scoring, in numbered versions.

mod diff;
mod document;
mod fault;
mod lists;
mod origins;
mod privacy;
#[cfg(test)]
mod tests;
mod versions;

pub use diff::Difference;
pub use document::{Action, BotRule, Intake, Mode, OnReview, PolicyDocument, Rule, SurgeMode, Thresholds, Watch};
pub use fault::{Fault, hint};
pub use lists::{Asn, Country, Domain, Email, List, Network};
pub use privacy::Privacy;
pub(crate) use versions::{Histories, UNTOUCHED};
pub use versions::{PolicyChange, PolicyVersion};
