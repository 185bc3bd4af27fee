//! Follows the end of a topic, for a process that keeps a memory of what came in lately.

use std::{
    sync::{Arc, Weak},
    time::Duration,
};

use tokio::{sync::watch, time::sleep};

use crate::{Bounds, Entry, Log, LogError, Offsets, Topic};

/// How many records are read back at the start, over all partitions.
const WARM_UP: i64 = 30_000;
const POLL_RECORDS: usize = 2_048;
const POLL_WAIT: Duration = Duration::from_secs(1);
/// Lets small appends pile up, which cost less together.
const PAUSE: Duration = Duration::from_millis(20);

pub trait Memory: Send + Sync + 'static {
    /// Runs on a blocking thread. After an outage it gets some entries again.
    fn take_in(&self, entries: &[Entry]);
}

#[derive(Default)]
struct Progress {
    next: Offsets,
    /// It has read what was there at its start, or has met an outage, which is no use waiting for.
    is_warm: bool,
}

/// The following ends when this is dropped.
pub struct Tail<M> {
    _memory: Arc<M>,
    progress: watch::Receiver<Progress>,
}

impl<M: Memory> Tail<M> {
    pub fn start(log: Arc<dyn Log>, topic: Topic, memory: M) -> Self {
        let (memory, (sender, progress)) = (Arc::new(memory), watch::channel(Progress::default()));
        let weak = Arc::downgrade(&memory);
        tokio::spawn(async move {
            while let Err(error) = follow(log.as_ref(), topic, &weak, &sender).await
                && weak.strong_count() > 0
            {
                tracing::debug!("cannot follow {topic}: {error}");
                sender.send_modify(|progress| progress.is_warm = true);
                sleep(POLL_WAIT).await;
            }
        });
        Self { _memory: memory, progress }
    }

    pub fn is_warm(&self) -> bool {
        self.progress.borrow().is_warm
    }

    pub async fn warmed(&self) {
        self.progress.clone().wait_for(|progress| progress.is_warm).await.ok();
    }

    /// Returns once the memory has taken in everything up to the end of `bounds`.
    pub async fn reached(&self, bounds: &Bounds) {
        self.progress.clone().wait_for(|progress| bounds.count_from(&progress.next) == 0).await.ok();
    }
}

async fn follow<M: Memory>(
    log: &dyn Log,
    topic: Topic,
    memory: &Weak<M>,
    progress: &watch::Sender<Progress>,
) -> Result<(), LogError> {
    let bounds = log.bounds(topic).await?;
    let back = WARM_UP / bounds.end.len().max(1) as i64;
    let mut next = bounds.before_end(back);
    let mut reader = log.read(topic, next.clone()).await?;
    let mut is_busy = true;
    loop {
        progress.send_modify(|progress| {
            progress.is_warm |= bounds.count_from(&next) == 0;
            progress.next.clone_from(&next);
        });
        if !is_busy {
            sleep(PAUSE).await;
        }
        let entries = reader.poll(POLL_RECORDS, POLL_WAIT).await?;
        let Some(memory) = memory.upgrade() else { return Ok(()) };
        next.extend(entries.iter().map(|entry| (entry.partition, entry.offset + 1)));
        is_busy = entries.len() == POLL_RECORDS;
        if !entries.is_empty() {
            tokio::task::spawn_blocking(move || memory.take_in(&entries)).await.ok();
        }
    }
}
