//! Drives the feeds, and publishes their data and status without ever making a reader wait.

use std::{
    collections::{BTreeMap, HashSet},
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use arc_swap::ArcSwap;
use futures_util::{StreamExt, stream};
use tokio::{sync::OnceCell, time::sleep};
use tokio_util::sync::CancellationToken;

use super::{
    FeedStatus, FeedsConfig, FeedsError, config::Feed, download, error::CopyError, kind::FeedKind, local::Listing,
    slot::Slot,
};
use crate::ip::Intel;

const FILE_POLL: Duration = Duration::from_secs(2);
const DUE_POLL: Duration = Duration::from_secs(60);
const PARALLEL_DOWNLOADS: usize = 4;

#[derive(Debug, Clone)]
pub struct FeedOptions {
    /// Where downloads are kept. It is made when first needed.
    pub cache_dir: PathBuf,
    pub intel_dir: Option<PathBuf>,
    /// Download nothing.
    pub offline: bool,
    pub config: FeedsConfig,
}

/// A handle on the feeds. Clones share everything.
#[derive(Clone)]
pub struct Feeds(Arc<Shared>);

type Slots = BTreeMap<String, Slot>;

struct Shared {
    cache_dir: PathBuf,
    intel_dir: Option<PathBuf>,
    offline: bool,
    /// Held while a copy is parsed, so it is only taken on a blocking thread.
    slots: Mutex<Slots>,
    intel: ArcSwap<Intel>,
    status: ArcSwap<Vec<FeedStatus>>,
    first_read: OnceCell<()>,
    one_round: tokio::sync::Mutex<()>,
}

impl Feeds {
    /// Checks the set-up and starts with the built-in snapshot. It reads no feed.
    pub fn new(options: FeedOptions) -> Result<Self, FeedsError> {
        let FeedOptions { cache_dir, intel_dir, offline, config } = options;
        if let Some(path) = &intel_dir {
            std::fs::read_dir(path).map_err(|cause| FeedsError::IntelDir { path: path.clone(), cause })?;
        }
        let feeds = config.resolve()?.into_iter();
        let slots: Slots = feeds.map(|feed| (feed.name.clone(), Slot::new(feed, &cache_dir))).collect();
        Ok(Self(Arc::new(Shared {
            intel: ArcSwap::from_pointee(intel_of(&slots)),
            status: ArcSwap::from_pointee(status_of(&slots)),
            slots: Mutex::new(slots),
            cache_dir,
            intel_dir,
            offline,
            first_read: OnceCell::new(),
            one_round: tokio::sync::Mutex::new(()),
        })))
    }

    /// The data of this moment. Take it once for a batch or a request.
    pub fn intel(&self) -> Arc<Intel> {
        self.0.intel.load_full()
    }

    /// Every feed, by name.
    pub fn status(&self) -> Vec<FeedStatus> {
        self.0.status.load().to_vec()
    }

    /// Returns once the local files and the cache have been read, and reads them if nobody has. It downloads nothing.
    pub async fn loaded(&self) {
        self.0.first_read.get_or_init(|| self.read_files(false)).await;
    }

    pub fn is_loaded(&self) -> bool {
        self.0.first_read.initialized()
    }

    /// Reads the local files again and, unless offline, downloads every other feed now.
    pub async fn update(&self) -> Vec<FeedStatus> {
        self.read_files(true).await;
        self.download(|_| true).await;
        self.status()
    }

    /// Follows the local files and downloads each feed when it is due, until `shutdown`.
    pub async fn run(&self, shutdown: CancellationToken) {
        let follow_files = async {
            loop {
                sleep(FILE_POLL).await;
                self.read_files(false).await;
            }
        };
        let refresh = async {
            self.download(Slot::is_due).await;
            if let Some(warning) = missing_warning(&self.status(), self.0.offline) {
                tracing::warn!("{warning}");
            }
            loop {
                sleep(DUE_POLL).await;
                self.download(Slot::is_due).await;
            }
        };
        let work = async {
            self.loaded().await;
            tokio::join!(follow_files, refresh)
        };
        shutdown.run_until_cancelled(work).await;
    }

    async fn read_files(&self, again: bool) {
        self.change(move |shared, slots| {
            let listing = shared.intel_dir.as_deref().map(Listing::of).unwrap_or_default();
            add_found_databases(slots, &listing, shared);
            slots.values_mut().for_each(|slot| slot.read_files(&listing, again));
        })
        .await;
    }

    async fn download(&self, wanted: fn(&Slot) -> bool) {
        if self.0.offline {
            return;
        }
        let _round = self.0.one_round.lock().await;
        let chosen = self.change(move |_, slots| {
            let slots = slots.values().filter(|slot| slot.is_downloaded() && wanted(slot));
            slots.map(|slot| slot.feed.clone()).collect::<Vec<_>>()
        });
        let Some(feeds) = chosen.await.filter(|feeds| !feeds.is_empty()) else { return };
        let client = download::client().map_err(|error| CopyError::from(error).to_string());
        stream::iter(feeds).for_each_concurrent(PARALLEL_DOWNLOADS, |feed| self.download_one(&client, feed)).await;
    }

    async fn download_one(&self, client: &Result<reqwest::Client, String>, feed: Arc<Feed>) {
        let Some(url) = &feed.url else { return };
        let body = match client {
            _ if feed.kind == FeedKind::SigningKeys => download::fetch_directory(url).await,
            Ok(client) => download::fetch(client, url, feed.config.link.as_deref()).await,
            Err(error) => Err(CopyError::Http(error.clone())),
        };
        self.change(move |_, slots| {
            // A local file may have turned up meanwhile.
            if let Some(slot) = slots.get_mut(&feed.name).filter(|slot| slot.is_downloaded()) {
                slot.take_download(body);
            }
        })
        .await;
    }

    /// Runs `work` on a blocking thread and publishes what it changed. `None` if it did not finish.
    async fn change<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Shared, &mut Slots) -> T + Send + 'static,
    ) -> Option<T> {
        let shared = self.0.clone();
        let task = tokio::task::spawn_blocking(move || {
            let mut slots = shared.slots.lock().unwrap_or_else(PoisonError::into_inner);
            let before: Vec<_> = slots.values().filter_map(Slot::source).collect();
            let result = work(&shared, &mut slots);
            let after = slots.values().filter_map(Slot::source);
            // Callers may key their caches on the identity of the data.
            if !after.map(|source| Arc::as_ptr(&source)).eq(before.iter().map(Arc::as_ptr)) {
                shared.intel.store(Arc::new(intel_of(&slots)));
            }
            shared.status.store(Arc::new(status_of(&slots)));
            result
        });
        task.await.ok()
    }
}

fn intel_of(slots: &Slots) -> Intel {
    Intel::new(slots.values().filter_map(Slot::source).collect())
}

fn status_of(slots: &Slots) -> Vec<FeedStatus> {
    slots.values().filter_map(Slot::status).collect()
}

/// Makes a feed of each database that no feed reads yet.
fn add_found_databases(slots: &mut Slots, listing: &Listing, shared: &Shared) {
    let feeds = slots.values().map(|slot| &slot.feed).filter(|feed| feed.kind == FeedKind::Mmdb);
    let taken: HashSet<_> =
        feeds.filter_map(|feed| feed.config.path.clone().or_else(|| Some(listing.find(feed)?.path))).collect();
    for (name, _) in listing.databases().filter(|(_, path)| !taken.contains(*path)) {
        slots.entry(name).or_insert_with_key(|name| Slot::new(Feed::found_database(name), &shared.cache_dir));
    }
}

pub(super) fn missing_warning(status: &[FeedStatus], offline: bool) -> Option<String> {
    const NAMED: usize = 4;
    let missing: Vec<_> = status.iter().filter(|feed| feed.dated_ms.is_none()).map(|feed| feed.name.as_str()).collect();
    let names = match missing.split_at_checked(NAMED) {
        _ if missing.is_empty() => return None,
        Some((named, rest)) if !rest.is_empty() => format!("{} and {} more", named.join(", "), rest.len()),
        _ => missing.join(", "),
    };
    let remedy = if offline { "Add the files under --intel-dir, or drop --offline" } else { "Downloads are retried" };
    Some(format!(
        "Feeds are missing, so hits are scored without them: {names}. {remedy}; `formshield status` lists the feeds."
    ))
}
