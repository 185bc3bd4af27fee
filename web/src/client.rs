//! What the server knows of the client at the far end of one connection, to choose which to close when it is full.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed},
};

use axum::http::Extensions;

/// Shared by all connections of a server.
#[derive(Default)]
pub struct Totals {
    /// Of requests that have not arrived whole.
    pub unfinished_bytes: AtomicUsize,
    /// Orders the moments at which connections began to wait.
    turns: AtomicU64,
}

/// Each request carries its connection's as an extension.
pub struct Client {
    totals: Arc<Totals>,
    /// The turn since which the server has waited for the client. 0 while the client waits for the server.
    waiting_since: AtomicU64,
    unfinished_bytes: AtomicUsize,
    /// It has sent a secret key, as a site's proxy or back end does.
    is_known: AtomicBool,
}

impl Client {
    pub fn new(totals: Arc<Totals>) -> Self {
        let (waiting_since, unfinished_bytes, is_known) = Default::default();
        let client = Self { totals, waiting_since, unfinished_bytes, is_known };
        client.begin_waiting();
        client
    }

    pub fn of(request: &Extensions) -> Option<&Arc<Self>> {
        request.get()
    }

    /// For a request with a good secret key.
    pub fn vouch_for(request: &Extensions) {
        if let Some(client) = Self::of(request) {
            client.is_known.store(true, Relaxed);
        }
    }

    pub fn is_known(&self) -> bool {
        self.is_known.load(Relaxed)
    }

    pub fn waiting_since(&self) -> Option<u64> {
        Some(self.waiting_since.load(Relaxed)).filter(|turn| *turn > 0)
    }

    pub fn unfinished_bytes(&self) -> usize {
        self.unfinished_bytes.load(Relaxed)
    }

    /// The server waits for a head or for a body.
    pub fn begin_waiting(&self) {
        self.waiting_since.store(self.totals.turns.fetch_add(1, Relaxed) + 1, Relaxed);
    }

    /// Counts what a waiting server has read, and gives the total of all connections.
    pub fn hold(&self, bytes: usize) -> usize {
        self.unfinished_bytes.fetch_add(bytes, Relaxed);
        self.totals.unfinished_bytes.fetch_add(bytes, Relaxed) + bytes
    }

    /// Stops counting some of what is held.
    pub fn forget(&self, bytes: usize) {
        let held = self.unfinished_bytes.update(Relaxed, Relaxed, |held| held.saturating_sub(bytes));
        self.totals.unfinished_bytes.fetch_sub(held.min(bytes), Relaxed);
    }

    pub fn release(&self) {
        self.forget(usize::MAX);
    }

    pub fn end_waiting(&self) {
        self.waiting_since.store(0, Relaxed);
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.release();
    }
}
