//! The events on every topic: their Avro schemas (`avro/`) and Rust types.
//!
//! | Topic | Event |
//! |---|---|
//! | `hits` | [`Hit`] |
//! | `enriched` | [`Enriched`]: a hit and its [`Facts`] |
//! | `scored` | [`Scored`]: a hit, its facts and its [`Verdict`] |
//! | `control` | [`ControlEvent`] |
//! | `findings` | [`Finding`] |
//! | `dead-letters` | [`DeadLetter`] |
//!
//! [`Event`] turns each into bytes and back. [`address`], [`ids`], [`path`], [`text`] and [`time`] hold the
//! conventions for their fields.

pub mod address;
mod beacon;
mod codec;
mod control;
mod dead_letter;
mod facts;
mod feedback;
mod finding;
mod form;
mod hit;
pub mod ids;
pub mod path;
mod session;
mod signals;
mod signature;
mod stages;
mod symbols;
#[cfg(test)]
mod tests;
pub mod text;
pub mod time;
mod verdict;
mod versions;
mod visitor;
mod webhook;
mod wire;

pub use beacon::*;
pub use codec::{Codec, CodecError, Event};
pub use control::*;
pub use dead_letter::DeadLetter;
pub use facts::*;
pub use feedback::*;
pub use finding::*;
pub use form::*;
pub use hit::*;
pub use session::*;
pub use signals::*;
pub use signature::Signature;
pub use stages::*;
pub use verdict::*;
pub use visitor::*;
pub use webhook::*;
