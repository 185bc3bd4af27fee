//! The one loop around every stage. Delivery is at least once: offsets are committed after the stage's work
//! and its output are durable.

use std::{any::Any, fmt::Display, panic::AssertUnwindSafe, sync::Arc, time::Duration};

use async_trait::async_trait;
use futures_util::FutureExt;
use schemas::{DeadLetter, Event, text::clip, time::now_ms};
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use crate::{Batch, Consumer, Entry, Log, LogError, MAX_POLL_BYTES, MAX_RECORD_BYTES, Offsets, Record, Topic};

const IDLE_POLL: Duration = Duration::from_secs(1);
const FIRST_RETRY: Duration = Duration::from_millis(100);
const LONGEST_RETRY: Duration = Duration::from_secs(3);
const MAX_BATCH_BYTES: usize = 3 * MAX_POLL_BYTES;
const BUSY_RECORDS: usize = 1_000;
const MAX_ERROR_BYTES: usize = 1_000;

/// Something that the stage depends on is away. The batch is tried again, and makes no dead letters.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Outage(pub String);

impl From<LogError> for Outage {
    fn from(error: LogError) -> Self {
        Self(error.to_string())
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Batching {
    pub max_records: usize,
    /// How long a batch that is not full waits for more. A busy stage, which gains most from large batches, waits twice.
    pub linger: Duration,
}

#[async_trait]
pub trait Stage: Send + 'static {
    type Input: Event;

    /// Also the name of its consumer group.
    const NAME: &'static str;
    const INPUT: Topic;
    const OUTPUT: Option<Topic>;
    const BATCHING: Batching = Batching { max_records: 4_096, linger: Duration::from_millis(20) };

    /// A consumer group of its own, for a stage that goes over records which another has handled. It makes no dead
    /// letters, because that one has made them.
    fn replay_group(&self) -> Option<String> {
        None
    }

    /// May see a record again, after an outage, a crash or a rebalance.
    async fn handle(&mut self, batch: &mut Batch<'_, Self::Input>) -> Result<(), Outage>;
}

/// Runs `stage` on a thread of its own, so that its computing never delays a request.
pub fn spawn_stage(log: Arc<dyn Log>, stage: impl Stage, shutdown: CancellationToken) -> JoinHandle<()> {
    let runtime = tokio::runtime::Handle::current();
    tokio::task::spawn_blocking(move || runtime.block_on(run_stage(log, stage, shutdown)))
}

/// Feeds `stage` until `shutdown`. The batch in hand is finished first, unless an outage holds it up.
pub async fn run_stage<S: Stage>(log: Arc<dyn Log>, stage: S, shutdown: CancellationToken) {
    Runner { log, stage, shutdown }.run().await;
}

struct Runner<S> {
    log: Arc<dyn Log>,
    stage: S,
    shutdown: CancellationToken,
}

/// What a batch came to: the records for the output topic, and the dead letters.
#[derive(Default)]
struct Outcome {
    output: Vec<Record>,
    dead: Vec<Record>,
}

/// Each method gives `None` once it is time to stop.
impl<S: Stage> Runner<S> {
    async fn run(&mut self) -> Option<()> {
        let mut retry = Retry::new(S::NAME, &self.shutdown);
        let own_group = self.stage.replay_group();
        let group = own_group.as_deref().unwrap_or(S::NAME);
        let mut consumer = loop {
            if let Some(consumer) = retry.check(self.log.consume(S::INPUT, group).await).await? {
                break consumer;
            }
        };
        loop {
            let entries = self.gather(consumer.as_mut()).await?;
            let offsets: Offsets = entries.iter().map(|entry| (entry.partition, entry.offset + 1)).collect();
            // The bug that the fault suite has to catch, to prove that it can fail. No release build has it.
            #[cfg(debug_assertions)]
            if std::env::var_os("SABOTAGE_COMMIT_FIRST").is_some_and(|stage| stage == S::NAME) {
                retry.check(consumer.commit(&offsets).await).await?;
            }
            let outcome = self.handle(&entries).await?;
            if let Some(topic) = S::OUTPUT {
                self.append(topic, outcome.output).await?;
            }
            self.append(Topic::DeadLetters, outcome.dead).await?;
            while retry.check(consumer.commit(&offsets).await).await?.is_none() {}
        }
    }

    /// Sleeps through the linger, since waking for each small append would cost more than the records do.
    async fn gather(&mut self, consumer: &mut dyn Consumer) -> Option<Vec<Entry>> {
        let Batching { max_records, linger } = S::BATCHING;
        let mut retry = Retry::new(S::NAME, &self.shutdown);
        let (mut entries, mut bytes, mut lingers) = (Vec::new(), 0, 0);
        loop {
            let wait = if entries.is_empty() { IDLE_POLL } else { Duration::ZERO };
            let polled = self.shutdown.run_until_cancelled(consumer.poll(max_records - entries.len(), wait)).await?;
            let polled = retry.check(polled).await?.unwrap_or_default();
            let polled_bytes = polled.iter().map(|entry| entry.record.size()).sum::<usize>();
            bytes += polled_bytes;
            entries.extend(polled);
            let has_caught_up = !entries.is_empty() && polled_bytes < MAX_POLL_BYTES / 2;
            let has_lingered = linger.is_zero() || lingers > usize::from(entries.len() >= BUSY_RECORDS);
            if entries.len() >= max_records || bytes >= MAX_BATCH_BYTES || (has_caught_up && has_lingered) {
                return Some(entries);
            }
            if has_caught_up {
                self.shutdown.run_until_cancelled(tokio::time::sleep(linger)).await?;
                lingers += 1;
            }
        }
    }

    /// A record that makes the stage panic is found by halving the batch, and becomes a dead letter.
    async fn handle(&mut self, entries: &[Entry]) -> Option<Outcome> {
        let mut retry = Retry::new(S::NAME, &self.shutdown);
        let mut outcome = Outcome::default();
        let mut pending = vec![entries];
        while let Some(part) = pending.pop() {
            let mut batch = Batch::new(part);
            match (AssertUnwindSafe(self.stage.handle(&mut batch)).catch_unwind().await, part) {
                (Ok(result), _) => match retry.check(result).await? {
                    Some(()) => outcome.output.append(&mut batch.output),
                    None => {
                        pending.push(part);
                        continue;
                    }
                },
                (Err(panic), [entry]) => batch.rejected = vec![(entry, describe(panic.as_ref()))],
                (Err(_), _) => {
                    let (first, second) = part.split_at(part.len() / 2);
                    pending.extend([second, first]);
                    continue;
                }
            }
            if self.stage.replay_group().is_some() {
                continue;
            }
            if let Some((_, error)) = batch.rejected.first() {
                tracing::warn!(stage = S::NAME, count = batch.rejected.len(), "records went to dead letters: {error}");
            }
            outcome.dead.extend(batch.rejected.iter().map(|(entry, error)| dead_letter::<S>(entry, error)));
        }
        Some(outcome)
    }

    async fn append(&mut self, topic: Topic, records: Vec<Record>) -> Option<()> {
        let mut retry = Retry::new(S::NAME, &self.shutdown);
        while !records.is_empty() && retry.check(self.log.append(topic, records.clone()).await).await?.is_none() {}
        Some(())
    }
}

fn describe(panic: &(dyn Any + Send)) -> String {
    let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    format!("the stage panicked on this record: {}", message.unwrap_or("no message"))
}

fn dead_letter<S: Stage>(entry: &Entry, error: &str) -> Record {
    // A record at the size limit leaves no room for the letter around it. Its place in the topic is still named.
    // A record of `control` may hold a secret, and stays where it is for good, so it is not copied.
    let room = if S::INPUT == Topic::Control { 0 } else { MAX_RECORD_BYTES - 4 * MAX_ERROR_BYTES };
    let Record { key, value, .. } = &entry.record;
    let letter = DeadLetter {
        at: now_ms(),
        stage: S::NAME.to_owned(),
        error: clip(error, MAX_ERROR_BYTES).to_owned(),
        topic: S::INPUT.name().to_owned(),
        partition: entry.partition,
        offset: entry.offset,
        key: key[..key.len().min(MAX_ERROR_BYTES)].to_vec(),
        value: value[..value.len().min(room)].to_vec(),
    };
    Record::new(S::NAME, &letter, letter.at).expect("a dead letter fits its schema")
}

/// Backs off between attempts, and logs an outage once at its start and once at its end.
struct Retry {
    stage: &'static str,
    shutdown: CancellationToken,
    pause: Option<Duration>,
}

impl Retry {
    fn new(stage: &'static str, shutdown: &CancellationToken) -> Self {
        Self { stage, shutdown: shutdown.clone(), pause: None }
    }

    /// `Some(None)` asks for another attempt, after the pause that this call has made.
    async fn check<T>(&mut self, result: Result<T, impl Display>) -> Option<Option<T>> {
        let error = match result {
            Ok(value) => {
                if self.pause.take().is_some() {
                    tracing::info!(stage = self.stage, "going on after an outage");
                }
                return Some(Some(value));
            }
            Err(error) => error,
        };
        if self.pause.is_none() {
            tracing::warn!(stage = self.stage, "{error}; nothing is lost, and the stage keeps trying");
        }
        let pause = self.pause.map_or(FIRST_RETRY, |pause| (pause * 2).min(LONGEST_RETRY));
        self.pause = Some(pause);
        self.shutdown.run_until_cancelled(tokio::time::sleep(pause)).await.map(|()| None)
    }
}
