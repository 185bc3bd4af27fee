//! Turns what comes in into [`schemas::Hit`]s. It validates and looks nothing up.
//!
//! - [`report`]: the body of `POST /v1/report`, read through [`json`].
//! - [`collect`]: what the beacon sends, with its [`token`]. [`Proxies`] tells whose address it came from.
//! - [`check`]: a form's submission, once [`redact`] has taken its secrets out.
//! - [`akismet`]: the same, from a client of Akismet.
//! - [`signature`] and [`session`]: a bot's signed headers and a browser's cookie, as parts of a hit.
//! - [`decide`]: what a proxy asks about. A visitor who solves a [`challenge`] there gets a [`pass`].
//! - [`access_log`]: a web server's log, which reaches the server as [`frames`].

pub mod access_log;
pub mod akismet;
pub mod challenge;
pub mod challenge_requests;
pub mod check;
pub mod collect;
pub mod decide;
pub mod frames;
mod host;
pub mod json;
pub mod page;
pub mod pass;
mod proxies;
pub mod query;
pub mod redact;
pub mod report;
pub mod session;
pub mod signals;
pub mod signature;
mod signer;
pub mod token;
pub mod visitor;

pub use host::hostname;
pub use json::Invalid;
pub use proxies::Proxies;
pub use signer::Signer;
