//! Lists of mail domains, as the feeds hold them, and the copy that is compiled in.

use std::collections::HashSet;

use crate::feeds::FeedKind;

#[derive(Debug)]
pub struct DomainList {
    pub kind: FeedKind,
    /// In lower case and punycode.
    pub domains: HashSet<Box<str>>,
}

impl DomainList {
    /// Whether it holds `domain` or a parent. A stray `co.uk` in a list covers nothing below it.
    pub fn covers(&self, domain: &str) -> bool {
        with_parents(domain).any(|name| self.domains.contains(name) && (name == domain || !is_registry(name)))
    }
}

/// `a.b.c`, `b.c`, `c`.
pub fn with_parents(domain: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(domain), |name| Some(name.split_once('.')?.1))
}

fn is_registry(name: &str) -> bool {
    psl::suffix(name.as_bytes()).is_some_and(|suffix| suffix == name && suffix.typ() != Some(psl::Type::Private))
}
