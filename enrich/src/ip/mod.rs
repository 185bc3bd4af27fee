//! What is known about an address: its network, country, flags, and the crawler lists that hold it.
//!
//! [`Intel`] answers from memory and never changes; [`crate::feeds`] builds a new one whenever a feed does.

mod findings;
mod intel;
pub(crate) mod mmdb;
mod operators;
mod profile;
pub(crate) mod ranges;
pub(crate) mod record;
pub(crate) mod snapshot;
pub(crate) mod source;
mod special;

pub use intel::Intel;
pub use profile::{AsnCategory, FlagSource, IpProfile};
pub use source::CrawlerList;
pub use special::{is_documentation, is_private};
