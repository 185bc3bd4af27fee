//! Each project's labels and corrections. Senders and messages are known here by keyed hashes alone.

mod book;
mod outcomes;
mod project;
#[cfg(test)]
mod tests;

pub(crate) use self::book::FeedbackByProject;
pub use self::{book::Feedback, outcomes::Outcomes, project::ProjectFeedback};
