//! Finds the entries of `data/paths.toml` in a path.

use std::{collections::BTreeMap, sync::LazyLock};

use aho_corasick::{AhoCorasick, AhoCorasickKind};
use serde::Deserialize;

/// Follows a folded text, where a pattern's `$` matches it.
const END: char = '\0';

/// Writes `path` to `out` in lower case, with no doubled or trailing slash, and with `/` for `\`.
pub(super) fn fold(path: &str, out: &mut String) {
    out.clear();
    for c in path.chars() {
        match c {
            '/' | '\\' if out.ends_with('/') => {}
            '\\' => out.push('/'),
            END => out.push(' '),
            c => out.push(c.to_ascii_lowercase()),
        }
    }
    if out.ends_with('/') {
        out.pop();
    }
}

/// The lists of `paths.toml`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum List {
    Probe,
    Door,
    AboutFiles,
    Asset,
    Page,
    Api,
    Form,
    SignIn,
}

#[derive(Clone, Copy)]
pub(super) struct Lists(u8);

impl Lists {
    /// `text` is from [`fold`].
    pub fn of(text: &mut String) -> Self {
        text.push(END);
        let found = PATTERNS
            .automaton
            .find_overlapping_iter(text.as_str())
            .map(|found| PATTERNS.lists[found.pattern().as_usize()]);
        let bits = found.fold(0, |bits, list| bits | 1 << list as u8);
        text.pop();
        Self(bits)
    }

    pub fn has(self, list: List) -> bool {
        self.0 & 1 << list as u8 != 0
    }
}

static PATTERNS: LazyLock<Matcher> =
    LazyLock::new(|| toml::from_str(include_str!("../../data/paths.toml")).expect("the built-in paths are valid"));

#[derive(Deserialize)]
#[serde(try_from = "BTreeMap<List, Vec<String>>")]
struct Matcher {
    automaton: AhoCorasick,
    /// The list of each pattern.
    lists: Vec<List>,
}

impl TryFrom<BTreeMap<List, Vec<String>>> for Matcher {
    type Error = aho_corasick::BuildError;

    fn try_from(file: BTreeMap<List, Vec<String>>) -> Result<Self, Self::Error> {
        let pattern = |entry: &String| {
            // Folded text has no doubled slash.
            let entry = entry.replace("//", "/");
            entry.strip_suffix('$').map(|start| format!("{start}{END}")).unwrap_or(entry)
        };
        let entries = file.iter().flat_map(|(list, entries)| entries.iter().map(|entry| (*list, pattern(entry))));
        let (lists, patterns): (Vec<_>, Vec<_>) = entries.unzip();
        let automaton = AhoCorasick::builder().kind(Some(AhoCorasickKind::DFA)).prefilter(false).build(patterns)?;
        Ok(Self { automaton, lists })
    }
}
