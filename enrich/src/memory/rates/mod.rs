//! Counts what each client did lately, by the hits' own times. In: hits. Out: [`schemas::RateFacts`].

mod counter;
mod slot;
#[cfg(test)]
mod tests;

pub use counter::Counts;
pub(super) use counter::Rates;
