//! What kind of request a hit is, by its path, method and status.

use std::{collections::BTreeMap, sync::LazyLock};

use aho_corasick::{AhoCorasick, AhoCorasickKind};
use percent_encoding::percent_decode;
use schemas::{Hit, HitKind, Source};
use serde::Deserialize;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

/// Follows a normalised text, where a pattern's `$` matches it.
const END: char = '\n';

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Probe {
    /// A path that nobody browses to.
    Hard,
    /// A path that is ordinary on some sites, and that this one turned away.
    Refused,
    /// The same with no status. It counts only beside a hard probe.
    Unanswered,
}

pub(super) struct Request {
    pub page: bool,
    pub submission: bool,
    /// A page that got a 4xx.
    pub error: bool,
    /// A page that is not there.
    pub missing: bool,
    pub probe: Option<Probe>,
    /// The same for every spelling of a path.
    pub path_hash: u64,
}

impl Request {
    pub fn of(hit: &Hit, scratch: &mut Vec<u8>) -> Self {
        let (path, query) = hit.path.split_once('?').unwrap_or((&hit.path, ""));
        let in_path = PATTERNS.path.find(normalise(path, scratch));
        let mut path_hash = xxh3_64(scratch);
        let in_query = if query.is_empty() { Lists(0) } else { PATTERNS.query.find(normalise(query, scratch)) };
        if in_query.has(List::Probe) {
            path_hash = xxh3_64_with_seed(scratch, path_hash);
        }

        let hard = in_query.has(List::Probe) || in_path.has(List::Probe) && !in_path.has(List::AboutFiles);
        let probe = match hit.status {
            _ if hard => Some(Probe::Hard),
            _ if !in_path.has(List::Door) && !in_path.has(List::Probe) => None,
            None => Some(Probe::Unanswered),
            // A call for a password, a time-out or a rate limit does not say that the path is foreign to the site.
            Some(401 | 407 | 408 | 429 | 499) => None,
            Some(status) => (400..500).contains(&status).then_some(Probe::Refused),
        };

        let asset = in_query.has(List::Asset) || in_path.has(List::Asset) && !in_path.has(List::Page);
        let api = in_query.has(List::Api) || in_path.has(List::Api);
        let navigates = hit.method.as_deref().is_none_or(|method| matches!(method, "GET" | "HEAD" | "POST"));
        let page = matches!(hit.source, Source::Beacon | Source::Check) || navigates && !asset && !api;
        Self {
            page,
            submission: hit.kind == HitKind::FormSubmit && (sees_forms(hit.source) || page || in_path.has(List::Form)),
            error: page && matches!(hit.status, Some(400..500)),
            missing: page && matches!(hit.status, Some(404 | 410)),
            probe,
            path_hash,
        }
    }
}

/// A log or a proxy sees only a POST, which a script may have sent as well as a form.
pub(super) fn sees_forms(source: Source) -> bool {
    !matches!(source, Source::Import | Source::Decide)
}

/// Decodes twice, since scanners encode twice to get past filters.
fn normalise<'a>(text: &str, out: &'a mut Vec<u8>) -> &'a [u8] {
    out.clear();
    if text.contains('%') {
        let once: Vec<u8> = percent_decode(text.as_bytes()).collect();
        out.extend(percent_decode(&once));
    } else {
        out.extend_from_slice(text.as_bytes());
    }
    out.iter_mut().for_each(|byte| *byte = if *byte == b'\\' { b'/' } else { byte.to_ascii_lowercase() });
    out.dedup_by(|next, last| *next == b'/' && *last == b'/');
    out.pop_if(|last| *last == b'/');
    out.push(END as u8);
    out
}

/// The lists of `paths.toml`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
enum List {
    Probe,
    Door,
    AboutFiles,
    Asset,
    Page,
    Api,
    Form,
}

#[derive(Clone, Copy)]
struct Lists(u8);

impl Lists {
    fn has(self, list: List) -> bool {
        self.0 & 1 << list as u8 != 0
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Patterns {
    path: Matcher,
    query: Matcher,
}

static PATTERNS: LazyLock<Patterns> =
    LazyLock::new(|| toml::from_str(include_str!("../../../data/paths.toml")).expect("the built-in paths are valid"));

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
            // Normalised text has no doubled slash.
            let entry = entry.replace("//", "/");
            entry.strip_suffix('$').map(|start| format!("{start}{END}")).unwrap_or(entry)
        };
        let entries = file.iter().flat_map(|(list, entries)| entries.iter().map(|entry| (*list, pattern(entry))));
        let (lists, patterns): (Vec<_>, Vec<_>) = entries.unzip();
        let automaton = AhoCorasick::builder().kind(Some(AhoCorasickKind::DFA)).prefilter(false).build(patterns)?;
        Ok(Self { automaton, lists })
    }
}

impl Matcher {
    fn find(&self, text: &[u8]) -> Lists {
        let found = self.automaton.find_overlapping_iter(text).map(|found| self.lists[found.pattern().as_usize()]);
        Lists(found.fold(0, |bits, list| bits | 1 << list as u8))
    }
}
