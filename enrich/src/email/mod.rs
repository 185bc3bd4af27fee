//! What can be known about an e-mail address without writing to it.
//!
//! `syntax` reads it, `known` and `lists` place its domain, and `checker` asks DNS and `rdap` for the rest.

mod checker;
mod config;
mod known;
pub(crate) mod lists;
mod rdap;
pub(crate) mod syntax;

pub use checker::EmailChecker;
pub use config::EmailConfig;
