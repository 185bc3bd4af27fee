//! All memory of earlier hits: a client's rates, who is new and who has rendered, repeated messages, shared tokens and
//! the newest hits of sessions.
//!
//! [`Memory::observe`] takes a hit and tells what came before it. It goes by the hits' own times, and counts a hit
//! that comes again once. So the memory is a function of `hits`: it is never saved, and is read back from the log after
//! a start. `StageMemory` feeds it in the log's order, and [`LiveMemory`] as callers ask.

mod clients;
mod live;
mod rates;
mod repeats;
mod sessions;
mod staged;
#[cfg(test)]
mod tests;
mod tokens;
mod visitors;

pub use clients::{History, Memory, ProfileOf};
pub use live::LiveMemory;
pub(crate) use repeats::countable_message;
pub use sessions::SessionVisit;
pub(crate) use staged::StageMemory;
pub use visitors::Crowd;
