//! Counts attempts in fixed windows, for the limits of keys, of addresses and of sign-ins.

use std::{
    hash::Hash,
    sync::{Mutex, MutexGuard, PoisonError},
};

use quick_cache::unsync::Cache;
use schemas::time::SECOND_MS;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

const MAX_WINDOWS: usize = 50_000;

/// What is left of a quota (in credits) or of a rate limit (in requests).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct RateLimit {
    pub limit: i64,
    pub remaining: i64,
    /// When it is whole again, in milliseconds since the epoch.
    pub reset: i64,
    pub reset_in_seconds: u64,
}

impl RateLimit {
    pub(crate) fn new(limit: i64, spent: i64, reset: i64, now: i64) -> Self {
        let reset_in_seconds = (reset - now).max(1).unsigned_abs().div_ceil(SECOND_MS.unsigned_abs());
        Self { limit, remaining: (limit - spent).max(0), reset, reset_in_seconds }
    }
}

/// A window for each key, which starts with the first attempt after the last one ended. Each process counts alone.
pub struct RateWindows<K> {
    length_ms: i64,
    windows: Mutex<Cache<K, Window>>,
}

#[derive(Clone, Copy)]
struct Window {
    ends_at: i64,
    count: i64,
}

impl<K: Eq + Hash> RateWindows<K> {
    pub fn new(length_ms: i64) -> Self {
        Self { length_ms, windows: Mutex::new(Cache::new(MAX_WINDOWS)) }
    }

    /// Counts an attempt if there is room for it. Either way, says what is left.
    pub fn admit(&self, key: K, limit: i64, now_ms: i64) -> Result<RateLimit, RateLimit> {
        let mut windows = self.lock();
        // A clock that was set back must not stretch the window.
        let open = windows.get(&key).copied().filter(|it| (it.ends_at - self.length_ms..it.ends_at).contains(&now_ms));
        let mut window = open.unwrap_or(Window { ends_at: now_ms + self.length_ms, count: 0 });
        let has_room = window.count < limit;
        window.count += i64::from(has_room);
        windows.insert(key, window);
        let left = RateLimit::new(limit, window.count, window.ends_at, now_ms);
        if has_room { Ok(left) } else { Err(left) }
    }

    /// Takes one attempt back.
    pub fn forgive(&self, key: &K) {
        if let Some(mut window) = self.lock().get_mut(key) {
            window.count = (window.count - 1).max(0);
        }
    }

    fn lock(&self) -> MutexGuard<'_, Cache<K, Window>> {
        self.windows.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
