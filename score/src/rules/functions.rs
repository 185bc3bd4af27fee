//! The functions that FormShield adds to CEL.

use std::sync::Arc;

use cel::{Context, ExecutionError, extractors::This};
use control::Network;
use schemas::address;

use super::patterns::{Pattern, PatternMemory};

/// Takes a text and the index of a [`Matcher`]. No rule can spell this name.
pub(super) const MATCH: &str = "@match";

/// The argument of `matches` or `inRange`, compiled once.
pub(super) enum Matcher {
    Pattern(Pattern),
    Range(Network),
}

/// Those of one policy.
#[derive(Default)]
pub(super) struct Matchers {
    pub all: Vec<Matcher>,
    pub memory: PatternMemory,
}

impl Matcher {
    fn accepts(&self, text: &str) -> Option<bool> {
        match self {
            Self::Pattern(pattern) => pattern.is_match(text),
            Self::Range(Network(range)) => Some(address::parse(text).is_some_and(|ip| range.contains(&ip))),
        }
    }
}

pub(super) fn context(matchers: Vec<Matcher>) -> Context<'static, 'static> {
    const FREE: &str = "CEL has no function of this name";
    let mut context = Context::default();
    let accepts = move |text: Arc<String>, index: i64| {
        matchers[index as usize].accepts(&text).ok_or_else(|| ExecutionError::function_error("matches", "too costly"))
    };
    context.add_function(MATCH, accepts).expect(FREE);
    context.add_function("lowerAscii", |This(text): This<Arc<String>>| text.to_ascii_lowercase()).expect(FREE);
    context
}
