//! What kind of request a hit is: a page, something that a page loads, a scanner's probe or a service's. It is pure.
//!
//! `paths` reads `data/paths.toml`, [`services`] reads `data/services.toml`, and `class` puts the two together.

mod class;
mod paths;
pub mod services;
#[cfg(test)]
mod tests;

pub(crate) use class::{Probe, Request, sees_forms};
