//! What a request's query says about it, by `data/queries.toml`. That is all that is kept of a query which is dropped.

use std::{collections::BTreeMap, sync::LazyLock};

use aho_corasick::AhoCorasick;
use schemas::{QueryMark, path::decode};

struct Patterns {
    automaton: AhoCorasick,
    marks: Vec<QueryMark>,
}

static PATTERNS: LazyLock<Patterns> = LazyLock::new(|| {
    const VALID: &str = "data/queries.toml is valid";
    let lists: BTreeMap<QueryMark, Vec<String>> = toml::from_str(include_str!("../data/queries.toml")).expect(VALID);
    let entries = lists.iter().flat_map(|(mark, texts)| texts.iter().map(|text| (*mark, text.replace("//", "/"))));
    let (marks, texts): (_, Vec<_>) = entries.unzip();
    Patterns { automaton: AhoCorasick::new(texts).expect(VALID), marks }
});

/// Each once, in the order of [`QueryMark::ALL`].
pub fn marks(query: &str) -> Vec<QueryMark> {
    if query.is_empty() {
        return Vec::new();
    }
    // Scanners encode twice, and vary their slashes, to get past filters.
    let mut text = format!("&{}", decode(&decode(query))).into_bytes();
    text.iter_mut().for_each(|byte| *byte = if *byte == b'\\' { b'/' } else { byte.to_ascii_lowercase() });
    text.dedup_by(|next, last| *next == b'/' && *last == b'/');
    let found = PATTERNS.automaton.find_overlapping_iter(&text).map(|found| PATTERNS.marks[found.pattern().as_usize()]);
    let mut marks: Vec<_> = found.collect();
    marks.sort_unstable();
    marks.dedup();
    marks
}
