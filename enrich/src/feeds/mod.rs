//! Keeps the data feeds current: finds local files, downloads the rest, and swaps in each good copy.
//!
//! `config` is the table of feeds, `local` and `download` get a feed's bytes, `parse` turns them into data,
//! `slot` decides which copy of a feed is in use, and `service` drives them. A new kind of feed is a
//! [`FeedKind`], a parser, and a variant of the data that [`crate::ip::Intel`] holds.

mod alone;
mod config;
mod download;
mod error;
mod kind;
mod local;
mod parse;
mod service;
mod slot;
#[cfg(test)]
mod tests;

pub use alone::{LoneCopy, read_alone};
pub use config::{FeedConfig, FeedsConfig};
pub use error::FeedsError;
pub use kind::FeedKind;
pub use service::{FeedOptions, Feeds};
pub use slot::FeedStatus;
