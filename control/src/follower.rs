//! Reads the `control` topic into a [`State`], and writes to it.

use std::{sync::Arc, time::Duration};

use arc_swap::ArcSwap;
use schemas::{Change, ControlEvent, Event, ids, time::now_ms};
use stream::{Log, Offsets, Reader, Record, Topic};
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use crate::{
    State,
    error::{CATCH_UP_LIMIT, ControlError},
    secrets::{Keep, SIGNING_SECRET},
};

const PARTITION: i32 = 0;
const POLL_RECORDS: usize = 1_024;
const POLL_WAIT: Duration = Duration::from_secs(1);

pub struct Control {
    log: Arc<dyn Log>,
    state: Arc<ArcSwap<State>>,
    next_offset: watch::Receiver<i64>,
}

impl Control {
    /// Returns once the topic has been read to its end, and follows it until `shutdown`. The first start makes the
    /// signing secret. A later one fails unless `installation_key` opens that secret.
    pub async fn start(
        log: Arc<dyn Log>,
        installation_key: Option<&str>,
        shutdown: CancellationToken,
    ) -> Result<Arc<Self>, ControlError> {
        let reader = log.read(Topic::Control, Offsets::from([(PARTITION, 0)])).await?;
        let state = Arc::new(ArcSwap::from_pointee(State::empty(installation_key)));
        let (advanced, next_offset) = watch::channel(0);
        tokio::spawn(shutdown.run_until_cancelled_owned(follow(reader, state.clone(), advanced)));
        let control = Self { log, state, next_offset };
        let mut state = control.latest().await?;
        if state.secret(SIGNING_SECRET)?.is_none() {
            let change = state.secret_change(SIGNING_SECRET, Some(&ids::random("", 48)), Keep::First)?;
            state = control.append("first start", vec![change]).await?;
        }
        state.signing_secret()?;
        Ok(Arc::new(control))
    }

    /// The state as far as this process has read. Never waits.
    pub fn state(&self) -> Arc<State> {
        self.state.load_full()
    }

    /// The state with every change that any process has made so far.
    pub async fn latest(&self) -> Result<Arc<State>, ControlError> {
        self.state_at(&self.log.bounds(Topic::Control).await?.end).await
    }

    /// Waits for the first state of which `find` makes something. Never returns once the process is stopping.
    pub async fn wait_for<T>(&self, find: impl Fn(&State) -> Option<T>) -> T {
        let mut changes = self.next_offset.clone();
        loop {
            if let Some(found) = find(&self.state()) {
                return found;
            }
            if changes.changed().await.is_err() {
                std::future::pending::<()>().await;
            }
        }
    }

    /// Appends `changes` and returns a state that includes them.
    pub(crate) async fn append(&self, author: &str, changes: Vec<Change>) -> Result<Arc<State>, ControlError> {
        let at = now_ms();
        let record = |change| Record::new("control", &ControlEvent { at, author: author.to_owned(), change }, at);
        let records = changes.into_iter().map(record).collect::<Result<_, _>>()?;
        self.state_at(&self.log.append(Topic::Control, records).await?).await
    }

    async fn state_at(&self, offsets: &Offsets) -> Result<Arc<State>, ControlError> {
        let wanted = offsets.get(&PARTITION).copied().unwrap_or(0);
        let mut next_offset = self.next_offset.clone();
        match tokio::time::timeout(CATCH_UP_LIMIT, next_offset.wait_for(|next| *next >= wanted)).await {
            Ok(Ok(_)) => Ok(self.state()),
            _ => Err(ControlError::Behind),
        }
    }
}

async fn follow(mut reader: Box<dyn Reader>, shared: Arc<ArcSwap<State>>, advanced: watch::Sender<i64>) {
    loop {
        let entries = match reader.poll(POLL_RECORDS, POLL_WAIT).await {
            Ok(entries) if entries.is_empty() => continue,
            Ok(entries) => entries,
            Err(error) => {
                tracing::debug!("cannot read the control topic: {error}");
                tokio::time::sleep(POLL_WAIT).await;
                continue;
            }
        };
        let mut state = State::clone(&shared.load());
        for entry in entries {
            match ControlEvent::decode(&entry.record.value) {
                Ok(event) => state.apply(entry.offset, event),
                Err(error) => tracing::warn!("passing over record {} of the control topic: {error}", entry.offset),
            }
            state.next_offset = entry.offset + 1;
        }
        let next_offset = state.next_offset;
        shared.store(Arc::new(state));
        advanced.send_replace(next_offset);
    }
}
