//! Bounds the open connections and what they hold of unfinished requests.
//!
//! At either bound it closes connections that keep the server waiting. Those that have never sent a secret key go
//! first, and the longest waiting among them, so nobody can shut a site's proxy out by stalling.

use std::{
    collections::HashMap,
    io::{self, IoSlice},
    pin::Pin,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    task::{Context, Poll, ready},
    time::Duration,
};

use prometheus_client::metrics::counter::Counter;
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::TcpStream,
    sync::{OwnedSemaphorePermit, Semaphore},
    time::timeout,
};
use tokio_util::sync::CancellationToken;
use web::client::{Client, Totals};

const MAX_CONNECTIONS: u32 = 10_000;
/// The files that the rest of the process may need.
const OTHER_FILES: u64 = 256;
const MAX_UNFINISHED_BYTES: usize = 24 << 20;
/// A round closes this share of a bound, so that rounds are few.
const ROUNDS_OF_A_BOUND: usize = 32;
const ROOM_WAIT: Duration = Duration::from_millis(20);

pub struct Connections {
    limit: u32,
    slots: Arc<Semaphore>,
    totals: Arc<Totals>,
    open: Mutex<HashMap<u64, (Arc<Client>, CancellationToken)>>,
    next_id: AtomicU64,
    pub evicted: Counter,
}

impl Default for Connections {
    /// Raises the process's limit of open files as far as it may and needs to.
    fn default() -> Self {
        let wanted = u64::from(MAX_CONNECTIONS) + OTHER_FILES;
        let files = rlimit::increase_nofile_limit(wanted).unwrap_or(wanted).min(wanted);
        let limit = files.saturating_sub(OTHER_FILES).max(files / 2) as u32;
        if limit < MAX_CONNECTIONS {
            tracing::info!("the limit of {files} open files leaves room for {limit} connections; raise it to {wanted}");
        }
        Self::new(limit)
    }
}

/// One connection's place, until it is dropped.
pub struct Place {
    pub client: Arc<Client>,
    /// Cancelled when the connection is to be closed.
    pub eviction: CancellationToken,
    connections: Arc<Connections>,
    id: u64,
    _slot: OwnedSemaphorePermit,
}

impl Connections {
    pub fn new(limit: u32) -> Self {
        let (totals, open, next_id, evicted) = Default::default();
        Self { limit, slots: Arc::new(Semaphore::new(limit as usize)), totals, open, next_id, evicted }
    }

    /// Waits only while every connection has a request in hand.
    pub async fn place(self: &Arc<Self>) -> Place {
        let slot = loop {
            if self.slots.available_permits() == 0 {
                self.evict((self.limit as usize).div_ceil(ROUNDS_OF_A_BOUND), |_| 1);
            }
            if let Ok(Ok(slot)) = timeout(ROOM_WAIT, self.slots.clone().acquire_owned()).await {
                break slot;
            }
        };
        let (client, eviction) = (Arc::new(Client::new(self.totals.clone())), CancellationToken::new());
        let id = self.next_id.fetch_add(1, Relaxed);
        self.lock().insert(id, (client.clone(), eviction.clone()));
        Place { client, eviction, connections: self.clone(), id, _slot: slot }
    }

    /// Returns once no connection is open.
    pub async fn drained(&self) {
        self.slots.acquire_many(self.limit).await.ok();
    }

    /// Closes waiting connections until their `weight` adds up to `wanted`.
    fn evict(&self, mut wanted: usize, weight: fn(&Client) -> usize) {
        let mut open = self.lock();
        let waiting = open.iter().filter(|(_, (client, _))| weight(client) > 0);
        let mut waiting: Vec<_> =
            waiting.filter_map(|(id, (client, _))| Some((client.is_known(), client.waiting_since()?, *id))).collect();
        waiting.sort_unstable();
        for (client, eviction) in waiting.into_iter().filter_map(|(.., id)| open.remove(&id)) {
            wanted = wanted.saturating_sub(weight(&client));
            client.release();
            eviction.cancel();
            self.evicted.inc();
            if wanted == 0 {
                break;
            }
        }
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<u64, (Arc<Client>, CancellationToken)>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.connections.lock().remove(&self.id);
    }
}

/// A socket that counts what is read from it while the server waits for a request.
pub struct CountingSocket<'a> {
    pub socket: TcpStream,
    pub place: &'a Place,
}

impl AsyncRead for CountingSocket<'_> {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.socket).poll_read(cx, buffer))?;
        let Place { client, connections, .. } = self.place;
        if client.waiting_since().is_some() && client.hold(buffer.filled().len() - before) > MAX_UNFINISHED_BYTES {
            connections.evict(MAX_UNFINISHED_BYTES / ROUNDS_OF_A_BOUND, Client::unfinished_bytes);
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for CountingSocket<'_> {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.socket).poll_write(cx, bytes)
    }

    fn poll_write_vectored(mut self: Pin<&mut Self>, cx: &mut Context, parts: &[IoSlice]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.socket).poll_write_vectored(cx, parts)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(cx)
    }
}
