//! Who is behind a user agent, and whether a named bot is the one that it claims to be.
//!
//! [`Classifier`] reads the agent: a bot of the [`Registry`] (`data/bots.toml`), some other program
//! (`data/agents.toml` and the agent's shape), or a person. [`verify_by_ranges`] and [`verify_by_dns`] then weigh
//! a named bot's address, and [`verify_by_signature`] a hit's signatures.

mod browser;
mod classifier;
mod entry;
mod programs;
mod registry;
mod robots;
mod shape;
mod signers;
mod signing_key;
#[cfg(test)]
mod tests;
mod text;
mod verify;
pub(crate) mod version;

pub use classifier::{Agent, Classifier};
pub use entry::{BotEntry, Category};
pub use registry::{Registry, RegistryError};
pub use signers::{Signer, verify_by_signature};
pub use signing_key::SigningKey;
pub use verify::{verify_by_dns, verify_by_names, verify_by_ranges};
