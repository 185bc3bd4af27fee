//! Appends hits for a site that is waiting, and stops making it wait once the log is away.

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
const LOG_WAIT: Duration = Duration::from_millis(500);
/// For how long after a failed append nobody waits, unless another succeeds.
const AWAY_MS: i64 = 2_000;
const MAX_OFFERS: usize = 4_096;

#[derive(Clone)]
pub(crate) struct Recorder {
    failed_at: Arc<AtomicI64>,
    offers: Arc<Semaphore>,
}

impl Default for Recorder {
    fn default() -> Self {
        Self { failed_at: Arc::default(), offers: Arc::new(Semaphore::new(MAX_OFFERS)) }
    }
}

impl Recorder {
    pub fn is_away(&self, now_ms: i64) -> bool {
        (now_ms - self.failed_at.load(Relaxed)).abs() < AWAY_MS
    }

    /// Returns once the record is durable. One that is late stays in the log's queue, and may yet be written.
    pub async fn record(&self, log: &dyn Log, record: Record) -> Result<(), EngineError> {
        let outcome = match timeout(LOG_WAIT, log.append(Topic::Hits, vec![record])).await {
            Ok(appended) => appended.map(drop).map_err(EngineError::from),
            Err(_) => Err(EngineError::Late(format!("the log did not take a hit within {LOG_WAIT:?}"))),
        };
        let failed_at = if outcome.is_ok() { 0 } else { now_ms() };
        if self.failed_at.load(Relaxed) != failed_at {
            self.failed_at.store(failed_at, Relaxed);
        }
        outcome
    }

    /// Records in the background, which also finds out when the log is back. Gives what to tell the caller.
    pub fn offer(&self, log: &Arc<dyn Log>, record: Record) -> EngineError {
        if let Ok(room) = self.offers.clone().try_acquire_owned() {
            let (recorder, log) = (self.clone(), log.clone());
            tokio::spawn(async move {
                recorder.record(log.as_ref(), record).await.ok();
                drop(room);
            });
        }
        EngineError::Late("the log is away or slow".to_owned())
    }
}
