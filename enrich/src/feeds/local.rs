//! Feeds on disk: the files under `--intel-dir`, and the cache of downloads.

use std::{
    collections::HashSet,
    fs::{self, File},
    io::{self, Read, Write},
    path::{Path, PathBuf},
    time::SystemTime,
};

use xxhash_rust::xxh3::xxh3_64;

use super::{config::Feed, error::CopyError, kind::FeedKind};

/// The most that a feed may hold, packed or unpacked.
pub const MAX_BYTES: u64 = 512 << 20;
const MAX_DIRECTORY_ENTRIES: usize = 100_000;
const EXTENSIONS: [&str; 9] = ["json", "txt", "csv", "tsv", "netset", "ipset", "list", "conf", "mmdb"];

/// One version of a file.
#[derive(Debug, Clone, PartialEq)]
pub struct Stamp {
    pub path: PathBuf,
    modified: SystemTime,
    len: u64,
}

impl Stamp {
    pub fn of(path: &Path) -> io::Result<Self> {
        let metadata = fs::metadata(path)?;
        if !metadata.is_file() {
            return Err(io::Error::other("not a regular file"));
        }
        Ok(Self { path: path.to_owned(), modified: metadata.modified()?, len: metadata.len() })
    }

    pub fn modified_ms(&self) -> i64 {
        jiff::Timestamp::try_from(self.modified).map_or(0, |time| time.as_millisecond())
    }

    pub fn read(&self) -> Result<Vec<u8>, CopyError> {
        if self.len > MAX_BYTES {
            return Err(CopyError::TooLarge(MAX_BYTES));
        }
        let mut bytes = Vec::with_capacity(self.len as usize);
        File::open(&self.path)?.take(MAX_BYTES).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

/// The files under a directory that could be feeds.
#[derive(Default)]
pub struct Listing(Vec<Entry>);

struct Entry {
    path: PathBuf,
    /// The name in lower case, without extensions.
    stem: String,
    is_database: bool,
}

impl Listing {
    /// Follows links, but enters no directory twice and none that is hidden.
    pub fn of(root: &Path) -> Self {
        let (mut entries, mut pending, mut entered) = (Vec::new(), vec![root.to_owned()], HashSet::new());
        let mut budget = MAX_DIRECTORY_ENTRIES;
        while let Some(directory) = pending.pop() {
            if !directory.canonicalize().is_ok_and(|real| entered.insert(real)) {
                continue;
            }
            for child in fs::read_dir(directory).into_iter().flatten().flatten().take(budget) {
                budget -= 1;
                let (name, path) = (child.file_name().to_string_lossy().to_lowercase(), child.path());
                if name.starts_with('.') {
                    continue;
                }
                if path.is_dir() {
                    pending.push(path);
                    continue;
                }
                let name = name.strip_suffix(".gz").unwrap_or(&name);
                let (stem, extension) = name.rsplit_once('.').unwrap_or((name, "txt"));
                if EXTENSIONS.contains(&extension) {
                    entries.push(Entry { path, stem: stem.to_owned(), is_database: extension == "mmdb" });
                }
            }
        }
        entries.sort_by(|a, b| a.path.cmp(&b.path));
        Self(entries)
    }

    /// The newest file under the first of the feed's names that has any.
    pub fn find(&self, feed: &Feed) -> Option<Stamp> {
        let name = feed.name.trim_end_matches(".mmdb");
        let mut patterns = std::iter::once(name).chain(feed.config.files.iter().flatten().map(String::as_str));
        patterns.find_map(|pattern| {
            let pattern = pattern.to_lowercase();
            (self.0.iter())
                .filter(|entry| entry.is_database == (feed.kind == FeedKind::Mmdb) && matches(&pattern, &entry.stem))
                .filter_map(|entry| Stamp::of(&entry.path).ok())
                .max_by_key(|stamp| stamp.modified)
        })
    }

    /// Each MaxMind-format database, with a feed name for it.
    pub fn databases(&self) -> impl Iterator<Item = (String, &Path)> {
        let databases = self.0.iter().filter(|entry| entry.is_database);
        databases.map(|entry| (format!("{}.mmdb", entry.stem), entry.path.as_path()))
    }
}

fn matches(pattern: &str, stem: &str) -> bool {
    match pattern.split_once('*') {
        Some((start, end)) => stem.strip_prefix(start).is_some_and(|rest| rest.ends_with(end)),
        None => pattern == stem,
    }
}

/// The name depends on the address, so a feed that is pointed elsewhere starts afresh.
pub fn cache_path(cache_dir: &Path, feed: &Feed) -> Option<PathBuf> {
    let hash = xxh3_64(feed.url.as_ref()?.as_str().as_bytes());
    Some(cache_dir.join(format!("{}-{hash:016x}.feed", feed.name)))
}

/// Replaces the file at once, so that neither a crash nor another process meets half of it.
pub fn write_cache(path: &Path, bytes: &[u8]) -> io::Result<Stamp> {
    let directory = path.parent().ok_or(io::ErrorKind::InvalidInput)?;
    fs::create_dir_all(directory)?;
    let mut file = tempfile::NamedTempFile::new_in(directory)?;
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    Stamp::of(path)
}
