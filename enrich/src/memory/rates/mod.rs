//! Counts what each client did lately, by the hits' own times. In: hits. Out: [`schemas::RateFacts`].
//!
//! What is a page, an asset or a probe is in `data/paths.toml`.

mod counter;
mod request;
mod slot;
#[cfg(test)]
mod tests;

pub(super) use counter::Rates;
