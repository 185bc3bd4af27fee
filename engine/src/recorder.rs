//! Appends hits for a site that is waiting. A verdict needs no log, so a slow log never holds one back for long.

use std::{
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering::Relaxed},
    },
    time::Duration,
};

use schemas::time::now_ms;
use stream::{Log, Record, Topic};
use tokio::{sync::Semaphore, time::timeout};

use crate::EngineError;

/// Well within the second for which the example configs wait.
const LOG_WAIT: Duration = Duration::from_millis(300);
/// For how long after a failed append nobody waits, unless another succeeds.
const AWAY_MS: i64 = 2_000;
/// Requests that wait for the log at once. More would only lengthen the queue in which the proxy gives up.
const MAX_WAITING: usize = 1_024;
const MAX_OFFERS: usize = 4_096;

pub(crate) struct Recorder {
    log: Arc<dyn Log>,
    failed_at: Arc<AtomicI64>,
    waiting: Semaphore,
    offers: Arc<Semaphore>,
}

impl Recorder {
    pub fn new(log: Arc<dyn Log>) -> Self {
        let (waiting, offers) = (Semaphore::new(MAX_WAITING), Arc::new(Semaphore::new(MAX_OFFERS)));
        Self { log, failed_at: Arc::default(), waiting, offers }
    }

    /// Returns once the record is durable, or with why that is not known. It may then still be written.
    pub async fn record(&self, record: Record) -> Result<(), EngineError> {
        let is_away = (now_ms() - self.failed_at.load(Relaxed)).abs() < AWAY_MS;
        if !is_away && let Ok(_turn) = self.waiting.try_acquire() {
            return append(self.log.as_ref(), record, &self.failed_at).await;
        }
        // This also finds out when the log is back.
        if let Ok(room) = self.offers.clone().try_acquire_owned() {
            let (log, failed_at) = (self.log.clone(), self.failed_at.clone());
            tokio::spawn(async move { (append(log.as_ref(), record, &failed_at).await, room) });
        }
        Err(EngineError::Late(
            if is_away { "the log is away or slow" } else { "too many hits wait for the log" }.into(),
        ))
    }
}

async fn append(log: &dyn Log, record: Record, failed_at: &AtomicI64) -> Result<(), EngineError> {
    let outcome = match timeout(LOG_WAIT, log.append(Topic::Hits, vec![record])).await {
        Ok(appended) => appended.map(drop).map_err(EngineError::from),
        Err(_) => Err(EngineError::Late(format!("the log did not take a hit within {LOG_WAIT:?}"))),
    };
    let at = if outcome.is_ok() { 0 } else { now_ms() };
    if failed_at.load(Relaxed) != at {
        failed_at.store(at, Relaxed);
    }
    outcome
}
