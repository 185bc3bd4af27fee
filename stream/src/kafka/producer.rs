//! Appending: one idempotent producer behind a queue that is bounded in bytes.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use rdkafka::{
    ClientContext, Message,
    config::RDKafkaLogLevel,
    error::{KafkaError, KafkaResult, RDKafkaErrorCode},
    producer::{BaseRecord, DeliveryResult, Producer as _, ProducerContext, ThreadedProducer},
};
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore, oneshot},
    time::{Instant, sleep, timeout, timeout_at},
};

use super::{
    closing::Closing,
    config::{BROKER_WAIT, Cluster, refused},
    health::{self, Health},
};
use crate::{LogError, Offsets, Record, Topic, threads::lock};

const QUEUE_BYTES: usize = 32 << 20;
/// About what librdkafka keeps for a record besides its bytes.
const RECORD_OVERHEAD: usize = 256;
const QUEUE_WAIT: Duration = Duration::from_secs(2);

pub type Producer = Arc<Closing<ThreadedProducer<Deliveries>>>;

pub struct Appender {
    cluster: Arc<Cluster>,
    producer: Mutex<Producer>,
    room: Arc<Semaphore>,
}

impl Appender {
    pub fn new(cluster: Arc<Cluster>) -> Result<Self, LogError> {
        Ok(Self { producer: Mutex::new(create(&cluster)?), cluster, room: Arc::new(Semaphore::new(QUEUE_BYTES)) })
    }

    /// An idempotent producer stops for good when a broker has lost track of it, and is then replaced.
    pub fn producer(&self) -> Result<Producer, LogError> {
        let mut producer = lock(&self.producer);
        if producer.client().fatal_error().is_some() {
            *producer = create(&self.cluster)?;
        }
        Ok(producer.clone())
    }

    /// An append larger than the queue waits to have it all to itself.
    pub async fn append(&self, topic: Topic, records: Vec<Record>) -> Result<Offsets, LogError> {
        let bytes = records.iter().map(|record| record.size() + RECORD_OVERHEAD).sum::<usize>().min(QUEUE_BYTES);
        let room = timeout(QUEUE_WAIT, self.room.clone().acquire_many_owned(bytes as u32)).await;
        let _room = room.map_err(|_| LogError::Full)?.map_err(LogError::unavailable)?;
        let (done, delivered) = oneshot::channel();
        let receipt = Arc::new(Receipt { outcome: Mutex::new(Ok(Offsets::new())), done: Some(done), _room });
        let (producer, name, deadline) = (self.producer()?, self.cluster.topic(topic), Instant::now() + BROKER_WAIT);
        for (sent, record) in records.into_iter().enumerate() {
            let message = || {
                let message = BaseRecord::with_opaque_to(&name, receipt.clone());
                message.key(&record.key[..]).payload(&record.value[..]).timestamp(record.timestamp_ms)
            };
            while let Err((error, _)) = producer.send(message()) {
                // librdkafka's own queue fills only where the operator's settings make it small.
                let is_full = error.rdkafka_error_code() == Some(RDKafkaErrorCode::QueueFull);
                if !is_full || Instant::now() >= deadline {
                    return Err(if is_full && sent == 0 { LogError::Full } else { self.cluster.failure(error) });
                }
                sleep(Duration::from_millis(5)).await;
            }
        }
        drop(receipt);
        match timeout_at(deadline, delivered).await {
            Ok(Ok(outcome)) => outcome.map_err(|error| self.cluster.failure(error)),
            _ => Err(self.cluster.failure(format!("no acknowledgement within {} s", BROKER_WAIT.as_secs()))),
        }
    }
}

fn create(cluster: &Cluster) -> Result<Producer, LogError> {
    let producer = cluster.producer_config().create_with_context(Deliveries(cluster.health.clone()));
    Ok(Arc::new(Closing::new(producer.map_err(refused)?)))
}

/// Shared by the records of one append. When the last lets go of it, it answers and frees their room.
pub struct Receipt {
    outcome: Mutex<KafkaResult<Offsets>>,
    done: Option<oneshot::Sender<KafkaResult<Offsets>>>,
    _room: OwnedSemaphorePermit,
}

impl Drop for Receipt {
    fn drop(&mut self) {
        if let Some(done) = self.done.take() {
            let _ = done.send(lock(&self.outcome).clone());
        }
    }
}

pub struct Deliveries(Arc<Health>);

impl ClientContext for Deliveries {
    fn log(&self, _: RDKafkaLogLevel, facility: &str, message: &str) {
        health::log(facility, message);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.0.report(&error, reason);
    }
}

impl ProducerContext for Deliveries {
    type DeliveryOpaque = Arc<Receipt>;

    fn delivery(&self, result: &DeliveryResult<'_>, receipt: Arc<Receipt>) {
        let mut outcome = lock(&receipt.outcome);
        match (result, &mut *outcome) {
            (Ok(message), Ok(ends)) => {
                let end = ends.entry(message.partition()).or_default();
                *end = (message.offset() + 1).max(*end);
            }
            (Err((error, _)), Ok(_)) => *outcome = Err(error.clone()),
            (_, Err(_)) => {}
        }
    }
}
