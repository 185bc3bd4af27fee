//! Drives the memory for callers that wait, and so cannot leave the counting to the enrich stage.
//!
//! It counts this process's own hits at once, and follows `hits` for all else. So it covers every process of a
//! cluster, a moment late. The following starts with the first caller.

use std::{
    collections::HashSet,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
    time::Duration,
};

use schemas::{Event, Hit, Source};
use stream::{
    Entry, Log, LogError, Topic,
    tail::{self, Tail},
};
use tokio::time::{Instant, timeout, timeout_at};
use xxhash_rust::xxh3::xxh3_64;

use super::{Crowd, History, Memory, ProfileOf, SessionVisit};
use crate::feeds::Feeds;

const MAX_OWN: usize = 50_000;
const CATCH_UP: Duration = Duration::from_secs(1);

pub struct LiveMemory {
    log: Arc<dyn Log>,
    feeds: Feeds,
    memory: SharedMemory,
    tail: OnceLock<Tail<SharedMemory>>,
}

#[derive(Clone)]
struct SharedMemory {
    memory: Arc<Mutex<Memory>>,
    /// Hashes of the ids of proxies' hits that were counted here, and so need not be decoded when they come by again.
    own: Arc<Mutex<HashSet<u64>>>,
}

impl SharedMemory {
    fn lock(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn own(&self) -> MutexGuard<'_, HashSet<u64>> {
        self.own.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl tail::Memory for SharedMemory {
    /// Anyone can invent an untrusted hit, so none may count against a waiting caller's visitor.
    fn take_in(&self, entries: &[Entry]) {
        let is_own = |entry: &Entry| Hit::id_in(&entry.record.value).is_some_and(|id| self.own().remove(&xxh3_64(id)));
        for hit in entries
            .iter()
            .filter(|entry| !is_own(entry))
            .filter_map(|entry| Hit::decode(&entry.record.value).ok())
            .filter(|hit| hit.trusted)
        {
            self.lock().observe(0, &hit);
        }
    }
}

impl LiveMemory {
    pub(crate) fn new(log: Arc<dyn Log>, feeds: Feeds, profile_of: ProfileOf) -> Self {
        let memory = SharedMemory { memory: Arc::new(Mutex::new(Memory::new(profile_of))), own: Arc::default() };
        Self { log, feeds, memory, tail: OnceLock::new() }
    }

    /// Counts `hit`. Only the first calls after a start wait, until `deadline` at most.
    pub async fn observe(&self, hit: &Hit, deadline: Instant) -> History {
        if !self.tail.get().is_some_and(Tail::is_warm) {
            timeout_at(deadline, async { self.tail().await.warmed().await }).await.ok();
        }
        if hit.source == Source::Decide {
            let mut own = self.memory.own();
            // An unrecorded hit never comes by. One that is forgotten here is still counted once.
            if own.len() >= MAX_OWN {
                own.clear();
            }
            own.insert(xxh3_64(hit.id.as_bytes()));
        }
        self.memory.lock().observe(0, hit)
    }

    /// As this process has counted it, which it does from its first caller on.
    pub fn crowd(&self, project_id: &str, now_ms: i64) -> Crowd {
        self.memory.lock().crowd(project_id, now_ms)
    }

    /// Those of a project that any process had recorded before the call, unless this one is far behind.
    pub async fn session_visits(&self, project_id: &str, now_ms: i64) -> Result<Vec<Arc<SessionVisit>>, LogError> {
        let bounds = self.log.bounds(Topic::Hits).await?;
        timeout(CATCH_UP, async { self.tail().await.reached(&bounds).await }).await.ok();
        Ok(self.memory.lock().session_visits(project_id, now_ms))
    }

    /// The feeds come first, or the hits that are read back would be filed under no network.
    async fn tail(&self) -> &Tail<SharedMemory> {
        self.feeds.loaded().await;
        self.tail.get_or_init(|| Tail::start(self.log.clone(), Topic::Hits, self.memory.clone()))
    }
}
