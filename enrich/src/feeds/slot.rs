//! One feed's state: which copy is in use, what went wrong last, and when to download next.

use std::{
    io::ErrorKind,
    path::{Path, PathBuf},
    sync::Arc,
};

use schemas::{
    text::printable,
    time::{DAY_MS, MINUTE_MS, now_ms},
};
use serde::{Deserialize, Serialize};

use super::{
    config::Feed,
    error::CopyError,
    local::{self, Listing, Stamp},
    parse::{Ending, Parsed, counts::SKIPPED, parse},
};
use crate::ip::{
    snapshot,
    source::{Rank, Source},
};

/// After this long without a better copy, a list that has shrunk is believed.
const DOUBT_MS: i64 = 7 * DAY_MS;
const FIRST_RETRY_MS: i64 = 5 * MINUTE_MS;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FeedStatus {
    pub name: String,
    /// Where the copy in use is from: a path, an address, `built-in`, or `missing` if there is none.
    pub origin: String,
    pub dated_ms: Option<i64>,
    pub entries: usize,
    /// Why the newest copy was refused, or what was skipped in it.
    pub error: Option<String>,
}

impl FeedStatus {
    /// Whether the newest copy was refused, and not merely read with a few entries skipped.
    pub fn has_failed(&self) -> bool {
        self.error.as_ref().is_some_and(|error| !error.contains(SKIPPED))
    }
}

struct InUse {
    source: Arc<Source>,
    origin: String,
    /// How the copy was obtained, which the source's own rank hides for an example database.
    route: Rank,
    ending: Ending,
}

pub struct Slot {
    pub feed: Arc<Feed>,
    cache: Option<PathBuf>,
    in_use: Option<InUse>,
    /// The versions of the operator's file and of the cache that were read last, good or bad.
    seen_local: Option<Stamp>,
    seen_cache: Option<Stamp>,
    local_error: Option<String>,
    download_error: Option<String>,
    failures: u32,
    download_at_ms: i64,
}

impl Slot {
    pub fn new(feed: Feed, cache_dir: &Path) -> Self {
        let built_in = snapshot::sources().iter().find(|source| source.name == feed.name);
        Self {
            cache: local::cache_path(cache_dir, &feed),
            feed: Arc::new(feed),
            in_use: built_in.map(|source| InUse {
                source: source.clone(),
                origin: "built-in".to_owned(),
                route: Rank::BuiltIn,
                ending: Ending::Sealed,
            }),
            seen_local: None,
            seen_cache: None,
            local_error: None,
            download_error: None,
            failures: 0,
            download_at_ms: 0,
        }
    }

    pub fn source(&self) -> Option<Arc<Source>> {
        self.in_use.as_ref().map(|in_use| in_use.source.clone())
    }

    /// `None` for a feed that is only read if its file turns up, while it has not.
    pub fn status(&self) -> Option<FeedStatus> {
        let error = self.local_error.as_deref().or(self.download_error.as_deref());
        let in_use = self.in_use.as_ref();
        (in_use.is_some() || error.is_some() || self.feed.url.is_some()).then(|| FeedStatus {
            name: printable(&self.feed.name),
            origin: printable(in_use.map_or("missing", |in_use| &in_use.origin)),
            dated_ms: in_use.map(|in_use| in_use.source.dated_ms),
            entries: in_use.map_or(0, |in_use| in_use.source.entries),
            error: error.map(printable),
        })
    }

    /// Whether downloads feed this slot: the operator's own file takes their place.
    pub fn is_downloaded(&self) -> bool {
        let has_local = self.seen_local.is_some() && self.obtained_as(Rank::Local).is_some();
        self.feed.url.is_some() && self.feed.config.path.is_none() && !has_local
    }

    fn obtained_as(&self, route: Rank) -> Option<&InUse> {
        self.in_use.as_ref().filter(|in_use| in_use.route == route)
    }

    pub fn is_due(&self) -> bool {
        self.download_at_ms <= now_ms()
    }

    /// Reads the operator's file and the cache, each if it has changed or `again` is set. Blocks.
    pub fn read_files(&mut self, listing: &Listing, again: bool) {
        if again {
            self.seen_local = None;
        }
        match self.feed.config.path.as_deref().map(|path| Stamp::of(path).map_err(|cause| (path, cause))) {
            Some(Err((path, cause))) => {
                self.local_error = Some(format!("{}: {cause}", path.display()));
                self.seen_local = None;
            }
            Some(Ok(stamp)) => self.read_local(stamp),
            None => match listing.find(&self.feed) {
                Some(stamp) => self.read_local(stamp),
                None => self.miss_local(),
            },
        }
        if self.is_downloaded() {
            self.read_cache();
        }
    }

    fn read_local(&mut self, stamp: Stamp) {
        if self.seen_local.as_ref() == Some(&stamp) {
            return;
        }
        let path = stamp.path.display().to_string();
        let problem = match self.read(&stamp, Rank::Local) {
            Ok(parsed) => self.install(parsed, Rank::Local, path.clone()),
            Err(error) => Some(error.to_string()),
        };
        self.local_error = problem.map(|problem| format!("{path}: {problem}"));
        if let Some(error) = &self.local_error {
            tracing::warn!("feed {}: {}", printable(&self.feed.name), printable(error));
        }
        self.seen_local = Some(stamp);
        if self.obtained_as(Rank::Local).is_some() {
            (self.seen_cache, self.download_error) = (None, None);
        }
    }

    /// The data stays, since the file may be between a delete and a rewrite.
    fn miss_local(&mut self) {
        self.local_error = self.obtained_as(Rank::Local).map(|in_use| format!("{}: the file is gone", in_use.origin));
        self.seen_local = None;
    }

    fn read_cache(&mut self) {
        let stamp = match self.cache.as_deref().map(Stamp::of) {
            Some(Ok(stamp)) if self.seen_cache.as_ref() != Some(&stamp) => stamp,
            Some(Err(cause)) if cause.kind() != ErrorKind::NotFound => {
                self.download_error.get_or_insert_with(|| format!("cannot read the cached copy: {cause}"));
                return;
            }
            _ => return,
        };
        // After an upgrade, the snapshot can be the newer of the two.
        if self.obtained_as(Rank::BuiltIn).is_none_or(|built_in| built_in.source.dated_ms < stamp.modified_ms()) {
            match self.read(&stamp, Rank::Downloaded) {
                Ok(parsed) => self.install_download(parsed),
                Err(error) => self.download_error = Some(format!("the cached copy: {error}")),
            }
        }
        self.seen_cache = Some(stamp);
    }

    /// Checks a download, and if it is good, caches it and puts it in use. Blocks.
    pub fn take_download(&mut self, body: Result<Vec<u8>, CopyError>) {
        let checked = body.and_then(|body| Ok((self.check(&body, Rank::Downloaded, now_ms())?, body)));
        match checked {
            Ok((parsed, body)) => {
                self.install_download(parsed);
                match self.cache.as_deref().map(|path| (path, local::write_cache(path, &body))) {
                    Some((_, Ok(stamp))) => self.seen_cache = Some(stamp),
                    Some((path, Err(cause))) => {
                        self.download_error = Some(format!("in use, but not saved to {}: {cause}", path.display()));
                    }
                    None => {}
                }
            }
            Err(error) => {
                self.download_error = Some(error.to_string());
                let wait_ms = FIRST_RETRY_MS << self.failures.min(10);
                self.download_at_ms = now_ms() + wait_ms.min(self.feed.refresh_ms());
                self.failures += 1;
            }
        }
    }

    fn read(&self, stamp: &Stamp, rank: Rank) -> Result<Parsed, CopyError> {
        self.check(&stamp.read()?, rank, stamp.modified_ms())
    }

    fn check(&self, bytes: &[u8], rank: Rank, obtained_ms: i64) -> Result<Parsed, CopyError> {
        let parsed = parse(&self.feed, bytes, rank, obtained_ms)?;
        match self.obtained_as(rank).filter(|last| self.looks_cut(&parsed, last)) {
            Some(last) => Err(CopyError::CutOff { entries: parsed.source.entries, before: last.source.entries }),
            None => Ok(parsed),
        }
    }

    /// Half of a plain list is a valid list, so only the last good copy can show that it is half.
    fn looks_cut(&self, new: &Parsed, last: &InUse) -> bool {
        let (entries, before) = (new.source.entries, last.source.entries);
        let stops_early = new.ending == Ending::MidLine && last.ending == Ending::Newline && entries < before;
        let shrank = new.ending != Ending::Sealed && entries * 3 < before * 2;
        match new.source.rank {
            // Operators shorten their own lists on purpose.
            Rank::Local => stops_early && shrank,
            _ if new.source.dated_ms - last.source.dated_ms > DOUBT_MS => false,
            _ => stops_early || (shrank && self.feed.config.volatile != Some(true)),
        }
    }

    fn install_download(&mut self, parsed: Parsed) {
        self.download_at_ms = parsed.source.dated_ms.min(now_ms()) + self.feed.refresh_ms();
        self.failures = 0;
        self.download_error = self.install(parsed, Rank::Downloaded, self.feed.public_url().unwrap_or_default());
    }

    /// Returns the copy's note.
    fn install(&mut self, parsed: Parsed, route: Rank, origin: String) -> Option<String> {
        self.in_use = Some(InUse { source: Arc::new(parsed.source), origin, route, ending: parsed.ending });
        parsed.note
    }
}
