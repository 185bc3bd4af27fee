//! Lists of mail domains: one at the start of each line, or a JSON array.

use std::collections::HashSet;

use super::{counts::EntryCounts, text};
use crate::{email::syntax, feeds::error::CopyError};

pub fn is_json(content: &str) -> bool {
    content.trim_start_matches(text::is_blank).starts_with('[')
}

pub fn parse(content: &str, counts: &mut EntryCounts) -> Result<HashSet<Box<str>>, CopyError> {
    let mut domains = HashSet::new();
    let mut add = |line, entry: &str| {
        let domain =
            text::words(entry).next().and_then(|word| syntax::domain(word.trim_start_matches(['*', '.', '@'])));
        counts.count(domain.is_some(), line, entry);
        domains.extend(domain.map(String::into_boxed_str));
    };
    if is_json(content) {
        let entries: Vec<String> = serde_json::from_str(content.trim_matches(text::is_blank))?;
        entries.iter().for_each(|entry| add(None, entry));
    } else {
        text::lines(content).for_each(|(number, line)| add(Some(number), line));
    }
    Ok(domains)
}
