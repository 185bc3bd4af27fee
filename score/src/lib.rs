//! Judges hits. In: a hit's facts and a [`Policy`]. Out: a [`schemas::Verdict`].
//!
//! [`judge`] is a pure function, with no I/O, clock or randomness: that makes a replay exact. [`reasons`] is the
//! table of all that can move a score, and [`ScoreStage`] runs `judge` between two topics, under each
//! project's policy from [`Policies`].

mod bot_rules;
mod browser;
pub mod content;
mod disguise;
pub mod email;
mod feedback;
mod form;
mod judge;
mod lists;
mod policies;
mod policy;
mod rates;
pub mod reasons;
pub mod rules;
mod scale;
mod services;
mod session;
mod sheet;
mod signals;
mod stage;

pub use form::confidence;
pub use judge::judge;
pub use policies::Policies;
pub use policy::Policy;
pub use stage::ScoreStage;

#[cfg(test)]
mod tests;
