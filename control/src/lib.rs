//! Projects, keys, policies and feedback, folded from the `control` topic.
//!
//! In: [`schemas::ControlEvent`]s. Out: a [`State`] that every process holds in memory. [`Control`] keeps it
//! current and appends changes. Each subject has its types in a module of its name, its look-ups in `state`, and its
//! changes in `changes`.

mod accounts;
mod changes;
mod erasures;
mod error;
mod feedback;
mod follower;
mod jobs;
mod keys;
mod password;
mod policy;
mod projects;
mod secrets;
mod state;
mod usage;
mod webhooks;

pub use accounts::{Account, Standing};
pub use erasures::{Erasure, Senders};
pub use error::ControlError;
pub use feedback::{Feedback, Outcomes, ProjectFeedback};
pub use follower::Control;
pub use jobs::{Job, Task};
pub use keys::{Key, NewKey, kind_allows};
pub use policy::*;
pub use projects::{NewProject, Project};
pub use schemas::{KeyTerms, Scope};
pub use state::State;
pub use webhooks::Webhook;

#[cfg(test)]
mod tests;
