//! Carries one webhook's messages from `scored` to its endpoint, at least once each.

use std::{sync::Arc, time::Duration};

use control::{Control, State, Webhook};
use stream::{Consumer, Entry, Log, Offsets, Topic};
use tokio::{
    sync::Semaphore,
    task::JoinSet,
    time::{MissedTickBehavior, interval, sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use crate::{
    endpoint::Endpoint,
    health::{News, Reporter},
    message::Message,
    retry::{self, LIFETIME_MS},
    window::{Place, Window},
};

/// With this many messages under way, the rest wait in the log.
const MAX_OPEN: usize = 256;
const MAX_REQUESTS: usize = 8;
const POLL_RECORDS: usize = 256;
const POLL_WAIT: Duration = Duration::from_secs(5);
const SAVE_EVERY: Duration = Duration::from_millis(500);
const LOG_RETRY: Duration = Duration::from_secs(1);
/// For requests that are under way at a stop.
const STOP_WAIT: Duration = Duration::from_secs(2);
const GONE: u16 = 410;

pub struct Courier {
    webhook: Arc<Webhook>,
    line: Arc<Line>,
    reporter: Reporter,
    window: Window,
    committed: Offsets,
    deliveries: JoinSet<Option<Place>>,
}

/// What a webhook's deliveries share.
struct Line {
    endpoint: Endpoint,
    turns: Semaphore,
    control: Arc<Control>,
    news: News,
    stop: CancellationToken,
}

impl Courier {
    pub fn new(webhook: Arc<Webhook>, endpoint: Endpoint, reporter: Reporter, stop: CancellationToken) -> Self {
        let (control, news) = (reporter.control.clone(), reporter.news.clone());
        let line = Arc::new(Line { endpoint, turns: Semaphore::new(MAX_REQUESTS), control, news, stop });
        let (window, committed, deliveries) = Default::default();
        Self { webhook, line, reporter, window, committed, deliveries }
    }

    pub async fn run(mut self, log: &dyn Log) {
        let stop = self.line.stop.clone();
        let Some(mut consumer) = stop.run_until_cancelled(join(log, &self.webhook)).await else { return };
        let mut saves = interval(SAVE_EVERY);
        saves.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                () = stop.cancelled() => break,
                Some(ended) = self.deliveries.join_next() => self.close(ended.ok().flatten()),
                entries = poll(consumer.as_mut()), if self.deliveries.len() < MAX_OPEN => {
                    let state = self.line.control.state();
                    entries.iter().for_each(|entry| self.take(entry, &state));
                    tokio::task::yield_now().await;
                }
                _ = saves.tick() => {
                    self.commit(consumer.as_mut()).await;
                    self.reporter.report_if_due().await;
                }
            }
        }
        let finish = async {
            while let Some(ended) = self.deliveries.join_next().await {
                self.close(ended.ok().flatten());
            }
        };
        timeout(STOP_WAIT, finish).await.ok();
        self.commit(consumer.as_mut()).await;
        self.reporter.report().await;
    }

    fn take(&mut self, entry: &Entry, state: &State) {
        let place = (entry.partition, entry.offset);
        self.window.note_read(place);
        if let Some(message) = Message::about(&entry.record, &self.webhook, state)
            && self.window.open(place, &message.id)
        {
            let line = self.line.clone();
            self.deliveries.spawn(async move { line.deliver(&message).await.map(|()| place) });
        }
    }

    fn close(&mut self, place: Option<Place>) {
        if let Some(place) = place {
            self.window.close(place);
        }
    }

    /// One that fails is made again at the next save.
    async fn commit(&mut self, consumer: &mut dyn Consumer) {
        let done = self.window.done();
        if done != self.committed && consumer.commit(&done).await.is_ok() {
            self.committed = done;
        }
    }
}

impl Line {
    /// Ends when the message is delivered, erased or given up, or with `None` when it is left for the next start.
    async fn deliver(&self, message: &Message) -> Option<()> {
        let mut cause = "a message waited for more than a day".to_owned();
        for attempt in 1.. {
            let turn = self.stop.run_until_cancelled(self.turns.acquire()).await?.ok()?;
            if message.is_erased(&self.control.state()) {
                return Some(());
            }
            if message.age_ms() > LIFETIME_MS {
                break;
            }
            let failure = self.endpoint.send(message).await.err();
            self.news.attempted(failure.as_ref().map(|failure| failure.cause.as_str()));
            let Some(failure) = failure else { return Some(()) };
            if failure.status == Some(GONE) {
                self.news.gone();
                self.turns.close();
                return None;
            }
            drop(turn);
            let pause = retry::pause(&failure, attempt);
            cause = failure.cause;
            let Some(pause) = pause else { break };
            // Messages that failed together do not come back together.
            self.stop.run_until_cancelled(sleep(pause.mul_f64(rand::random_range(1.0..1.25)))).await?;
        }
        self.news.given_up(&cause);
        Some(())
    }
}

/// The pipeline's stages tell of the log's outages, so these two only wait.
async fn join(log: &dyn Log, webhook: &Webhook) -> Box<dyn Consumer> {
    loop {
        match log.consume(Topic::Scored, &group(&webhook.id)).await {
            Ok(consumer) => return consumer,
            Err(_) => sleep(LOG_RETRY).await,
        }
    }
}

async fn poll(consumer: &mut dyn Consumer) -> Vec<Entry> {
    loop {
        match consumer.poll(POLL_RECORDS, POLL_WAIT).await {
            Ok(entries) => return entries,
            Err(error) => tracing::debug!("cannot read for a webhook: {error}"),
        }
        sleep(LOG_RETRY).await;
    }
}

/// The consumer group in which a webhook reads `scored`.
pub fn group(webhook_id: &str) -> String {
    format!("webhook-{webhook_id}")
}
