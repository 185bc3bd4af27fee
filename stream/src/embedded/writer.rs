//! The one thread that writes. Whatever is queued when it comes round goes into one transaction.

use std::{
    collections::BTreeMap,
    io,
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    thread::JoinHandle,
    time::{Duration, Instant},
};

use rusqlite::{Connection, TransactionBehavior};
use tokio::{
    runtime::Handle,
    sync::{OwnedSemaphorePermit, Semaphore, oneshot},
    time::timeout,
};

use super::{
    database,
    row::Row,
    shared::{Shared, closed},
};
use crate::{LogError, Record, Topic, threads::lock};

pub const QUEUE_BYTES: usize = 32 << 20;
/// Charged for each record on top of its bytes, which bounds the queue in length too.
const RECORD_OVERHEAD: usize = 256;
const QUEUE_WAIT: Duration = Duration::from_secs(5);
const WRITE_WAIT: Duration = Duration::from_secs(30);
/// How long a consumer's commit waits for an append to share a transaction with.
const COMMIT_DELAY: Duration = Duration::from_millis(500);
/// SQLite starts its WAL over only when no read is under way, which may be never. Past this size reads are held off.
pub const MAX_WAL_BYTES: u64 = 64 << 20;
/// So many are answered from within the runtime, where waking a task takes no lock and no system call.
const MANY_APPENDS: usize = 16;

enum Message {
    Append(Append),
    Trim(Trim),
    Committed,
    Stop,
}

struct Trim {
    topic: Topic,
    before_ms: i64,
    limit: i64,
    done: oneshot::Sender<Result<u64, LogError>>,
}

struct Append {
    topic: Topic,
    records: Vec<Record>,
    done: oneshot::Sender<Result<i64, LogError>>,
    _room: OwnedSemaphorePermit,
}

pub struct Writer {
    /// The channel has no bound of its own: an append enters it only with permits, one for each byte.
    pub(super) room: Arc<Semaphore>,
    commits: Commits,
    thread: Option<JoinHandle<()>>,
}

/// Tells the writer that a group's position has moved.
#[derive(Clone)]
pub struct Commits {
    queue: mpsc::Sender<Message>,
    /// Keeps the announcements in the queue to one.
    queued: Arc<AtomicBool>,
}

impl Commits {
    pub fn announce(&self) -> Result<(), LogError> {
        if self.queued.swap(true, Ordering::SeqCst) {
            return Ok(());
        }
        self.queue.send(Message::Committed).map_err(|_| {
            self.queued.store(false, Ordering::SeqCst);
            closed()
        })
    }
}

impl Writer {
    pub(super) fn start(connection: Connection, wal: PathBuf, shared: Arc<Shared>) -> io::Result<Self> {
        let (queue, messages) = mpsc::channel();
        let commits = Commits { queue, queued: Arc::default() };
        let (saved, queued) = (lock(&shared.positions).clone(), commits.queued.clone());
        let worker =
            Worker { connection, wal, shared, saved, scratch: Vec::new(), runtime: Handle::try_current().ok() };
        let thread =
            std::thread::Builder::new().name("log-writer".into()).spawn(move || worker.run(&messages, &queued))?;
        Ok(Self { room: Arc::new(Semaphore::new(QUEUE_BYTES)), commits, thread: Some(thread) })
    }

    /// Gives the offset after the last record. An append larger than the queue waits to have it all to itself.
    pub async fn append(&self, topic: Topic, records: Vec<Record>) -> Result<i64, LogError> {
        let bytes = records.iter().map(|record| record.size() + RECORD_OVERHEAD).sum::<usize>().min(QUEUE_BYTES);
        let _room = match self.room.clone().try_acquire_many_owned(bytes as u32) {
            Ok(room) => room,
            Err(_) => {
                let room = timeout(QUEUE_WAIT, self.room.clone().acquire_many_owned(bytes as u32)).await;
                room.map_err(|_| LogError::Full)?.map_err(|_| closed())?
            }
        };
        let (done, written) = oneshot::channel();
        self.commits.queue.send(Message::Append(Append { topic, records, done, _room })).map_err(|_| closed())?;
        let written =
            timeout(WRITE_WAIT, written).await.map_err(|_| LogError::unavailable("the disk does not answer"))?;
        written.map_err(|_| closed())?
    }

    /// One step of [`database::trim`].
    pub async fn trim(&self, topic: Topic, before_ms: i64, limit: i64) -> Result<u64, LogError> {
        let (done, trimmed) = oneshot::channel();
        self.commits.queue.send(Message::Trim(Trim { topic, before_ms, limit, done })).map_err(|_| closed())?;
        let trimmed =
            timeout(WRITE_WAIT, trimmed).await.map_err(|_| LogError::unavailable("the disk does not answer"))?;
        trimmed.map_err(|_| closed())?
    }

    pub fn commits(&self) -> Commits {
        self.commits.clone()
    }

    /// Returns once everything queued is written and the connection is closed.
    pub fn stop(&mut self) {
        let _ = self.commits.queue.send(Message::Stop);
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

struct Worker {
    connection: Connection,
    wal: PathBuf,
    shared: Arc<Shared>,
    /// The positions as the file has them.
    saved: BTreeMap<(Topic, String), i64>,
    scratch: Vec<u8>,
    runtime: Option<Handle>,
}

impl Worker {
    fn run(mut self, messages: &mpsc::Receiver<Message>, commit_queued: &AtomicBool) {
        let mut save_by = None::<Instant>;
        loop {
            let wait = save_by.map_or(Duration::MAX, |by| by.saturating_duration_since(Instant::now()));
            let first = messages.recv_timeout(wait);
            let mut stopping = matches!(first, Err(RecvTimeoutError::Disconnected));
            let (mut appends, mut trims) = (Vec::new(), Vec::new());
            for message in first.into_iter().chain(messages.try_iter()) {
                match message {
                    Message::Append(append) => appends.push(append),
                    Message::Trim(trim) => trims.push(trim),
                    Message::Committed => {
                        commit_queued.store(false, Ordering::SeqCst);
                        save_by.get_or_insert_with(|| Instant::now() + COMMIT_DELAY);
                    }
                    Message::Stop => stopping = true,
                }
            }
            if stopping || !appends.is_empty() || save_by.is_some_and(|by| by <= Instant::now()) {
                save_by = (!self.write(appends)).then(|| Instant::now() + COMMIT_DELAY);
                self.bound_wal();
            }
            trims.into_iter().for_each(|trim| self.trim(trim));
            if stopping {
                return;
            }
        }
    }

    fn trim(&mut self, Trim { topic, before_ms, limit, done }: Trim) {
        let trimmed = database::trim(&mut self.connection, topic, before_ms, limit);
        // The file shrinks, and the WAL's copies of the records go, only with a checkpoint.
        if !matches!(trimmed, Ok(0)) {
            self.empty_wal();
        }
        let _ = done.send(trimmed.map_err(LogError::unavailable));
    }

    /// Answers every append, and tells whether the transaction went through.
    fn write(&mut self, appends: Vec<Append>) -> bool {
        match self.transact(&appends) {
            Ok(mut ends) => {
                // Before the answers, so that whoever gets one finds its records within the bounds.
                for (topic, end) in &ends {
                    self.shared.ends[topic].send_replace(*end);
                }
                let runtime = self.runtime.as_ref().filter(|_| appends.len() >= MANY_APPENDS);
                let answer = move || {
                    for append in appends.into_iter().rev() {
                        let end = ends.entry(append.topic).or_default();
                        let _ = append.done.send(Ok(*end));
                        *end -= append.records.len() as i64;
                    }
                };
                match runtime {
                    Some(runtime) => drop(runtime.spawn(async move { answer() })),
                    None => answer(),
                }
                true
            }
            Err(error) => {
                for append in appends {
                    let _ = append.done.send(Err(LogError::unavailable(&error)));
                }
                // On a full disk, the WAL's space may be all that there is to be had.
                self.empty_wal();
                false
            }
        }
    }

    /// Gives the new end of each topic written to.
    fn transact(&mut self, appends: &[Append]) -> rusqlite::Result<BTreeMap<Topic, i64>> {
        let transaction = self.connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let mut ends = BTreeMap::new();
        for topic in Topic::ALL.into_iter().filter(|topic| appends.iter().any(|append| append.topic == *topic)) {
            let mut records = appends.iter().filter(|append| append.topic == topic).flat_map(|append| &append.records);
            let mut end = database::end(&transaction, topic)?;
            while let Some(row) = Row::pack(end, &mut records, &mut self.scratch) {
                database::insert(&transaction, topic, &row)?;
                end = row.end_offset;
            }
            database::set_end(&transaction, topic, end)?;
            ends.insert(topic, end);
        }
        let positions = lock(&self.shared.positions).clone();
        for ((topic, group), offset) in positions.iter().filter(|(key, at)| self.saved.get(key) != Some(at)) {
            database::set_position(&transaction, *topic, group, *offset)?;
        }
        transaction.commit()?;
        self.saved = positions;
        Ok(ends)
    }

    fn bound_wal(&self) {
        if self.wal.metadata().is_ok_and(|wal| wal.len() > MAX_WAL_BYTES) {
            self.empty_wal();
        }
    }

    fn empty_wal(&self) {
        let _no_reads = lock(&self.shared.reading);
        if let Err(error) = database::empty_wal(&self.connection) {
            tracing::debug!("the log's WAL stays as it is for now: {error}");
        }
    }
}
