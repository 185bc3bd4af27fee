//! Gathers the facts about a hit. In: [`schemas::Hit`]s. Out: [`schemas::Facts`]. It judges nothing.
//!
//! - [`ip`]: the profile of an address, from the data that [`feeds`] keeps fresh.
//! - [`bot`]: what a user agent says, and whether a named bot is real, by ranges or by [`dns`].
//! - [`browser`]: what the beacon's signals show.
//! - [`form`]: the facts about a submission, among them what its [`content`] says.
//! - [`lookups`]: what DNS, RDAP, a language model and Turnstile say of a submission.
//! - [`request`]: whether a hit is a page, a probe or the request of a service that sites need.
//! - [`memory`]: what earlier hits say about this one.
//! - [`findings`]: the swarms and bans that are in force, which `visit` stamps on a hit.
//! - [`feedback`]: what the project's owners have said of the sender and of messages like this one.
//! - [`Enricher::gather`] puts these together, and [`EnrichStage`] runs it between two topics.

pub mod bot;
pub mod browser;
pub mod content;
pub mod dns;
mod email;
mod enricher;
pub mod feedback;
pub mod feeds;
pub mod findings;
pub mod form;
mod inquiry;
pub mod ip;
mod llm;
pub mod lookups;
pub mod memory;
pub mod request;
mod stage;
mod turnstile;
mod visit;

pub use enricher::{Enricher, Sources};
pub use inquiry::{FormSource, Gathered, Inquiry, LiveForm, Wait};
pub use stage::{EnrichStage, Pass};
