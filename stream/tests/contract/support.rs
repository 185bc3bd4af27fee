use std::{
    hash::{BuildHasher, RandomState},
    sync::Arc,
    time::Duration,
};

use formshield_stream::*;
use rdkafka::ClientConfig;
use schemas::time::now_ms;
use tempfile::TempDir;

/// Only ends a test that would otherwise hang.
pub const PATIENCE: Duration = Duration::from_secs(40);
pub const MOMENT: Duration = Duration::from_millis(50);

/// Where a log lives. It can be opened again, as after a restart.
pub enum Site {
    Embedded(TempDir),
    Kafka(KafkaOptions),
}

impl Site {
    pub fn embedded() -> Self {
        Self::Embedded(tempfile::tempdir().unwrap())
    }

    pub async fn open(&self) -> Arc<dyn Log> {
        match self {
            Self::Embedded(dir) => Arc::new(EmbeddedLog::open(&dir.path().join("log.sqlite")).unwrap()),
            Self::Kafka(options) => Arc::new(connect(options).await),
        }
    }
}

/// Topics of the test's own on the broker in `TEST_KAFKA`.
pub fn kafka() -> Option<KafkaOptions> {
    let brokers = test_needs::kafka()?;
    let prefix = format!("test-{:016x}-", RandomState::new().hash_one(0));
    Some(KafkaOptions { brokers, prefix, partitions: 2, ..KafkaOptions::default() })
}

pub async fn connect(options: &KafkaOptions) -> KafkaLog {
    KafkaLog::connect(options.clone()).await.unwrap()
}

/// For a client that is not the log's.
pub fn foreign(options: &KafkaOptions) -> ClientConfig {
    ClientConfig::new().set("bootstrap.servers", &options.brokers).clone()
}

pub fn record(key: &str, value: impl Into<Vec<u8>>) -> Record {
    Record { key: key.to_owned().into(), value: value.into().into(), timestamp_ms: now_ms() }
}

/// Records whose values are the numbers, spread over enough keys to reach every partition.
pub fn numbered(numbers: std::ops::Range<usize>) -> Vec<Record> {
    numbers.map(|n| record(&format!("key-{}", n % 16), n.to_string())).collect()
}

pub fn numbers(entries: &[Entry]) -> Vec<usize> {
    let mut numbers: Vec<_> =
        entries.iter().map(|e| str::from_utf8(&e.record.value).unwrap().parse().unwrap()).collect();
    numbers.sort_unstable();
    numbers
}

pub fn after(entries: &[Entry]) -> Offsets {
    entries.iter().map(|entry| (entry.partition, entry.offset + 1)).collect()
}

pub async fn take(reader: &mut dyn Reader, count: usize) -> Vec<Entry> {
    let mut entries = Vec::new();
    while entries.len() < count {
        let polled = reader.poll(count - entries.len(), PATIENCE).await.unwrap();
        assert!(!polled.is_empty(), "only {} of {count} records came", entries.len());
        entries.extend(polled);
    }
    assert_eq!(entries.len(), count, "a poll gave more than it was asked for");
    entries
}

pub async fn everything(log: &dyn Log, topic: Topic) -> Vec<Entry> {
    let bounds = log.bounds(topic).await.unwrap();
    take(log.read(topic, bounds.start.clone()).await.unwrap().as_mut(), bounds.count() as usize).await
}

pub async fn eventually(what: &str, mut is_so: impl AsyncFnMut() -> bool) {
    let deadline = std::time::Instant::now() + PATIENCE;
    while !is_so().await {
        assert!(std::time::Instant::now() < deadline, "it never came true that {what}");
        tokio::time::sleep(MOMENT).await;
    }
}
