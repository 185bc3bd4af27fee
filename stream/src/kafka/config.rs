//! The operator's options, and the librdkafka settings that follow from them.

use std::{collections::BTreeMap, fmt, sync::Arc, time::Duration};

use rdkafka::{ClientConfig, config::RDKafkaLogLevel, error::KafkaError};

use super::health::Health;
use crate::{LogError, Topic};

#[derive(Clone)]
pub struct KafkaOptions {
    /// `host:port`, separated by commas.
    pub brokers: String,
    /// Put before the name of every topic and group.
    pub prefix: String,
    /// For a new topic other than `control`.
    pub partitions: i32,
    /// For a new topic. -1 takes the broker's default.
    pub replication: i32,
    /// For a new topic other than `control`.
    pub retention: Duration,
    /// Passed to librdkafka, over the defaults. Those that the log's guarantees rest on are refused.
    pub settings: BTreeMap<String, String>,
}

impl Default for KafkaOptions {
    fn default() -> Self {
        Self {
            brokers: String::new(),
            prefix: String::new(),
            partitions: 6,
            replication: -1,
            retention: Duration::from_secs(30 * 86_400),
            settings: BTreeMap::new(),
        }
    }
}

/// Leaves out the values of the settings, which may be passwords.
impl fmt::Debug for KafkaOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KafkaOptions")
            .field("brokers", &self.brokers)
            .field("prefix", &self.prefix)
            .field("partitions", &self.partitions)
            .field("replication", &self.replication)
            .field("retention", &self.retention)
            .field("settings", &self.settings.keys())
            .finish()
    }
}

/// librdkafka reads no offsets without a group's name. Nobody joins this one, and it commits nothing.
pub const NO_GROUP: &str = "reader";

const RESERVED: [&str; 9] = [
    "acks",
    "request.required.acks",
    "enable.idempotence",
    "max.in.flight",
    "max.in.flight.requests.per.connection",
    "enable.auto.commit",
    "auto.offset.reset",
    "group.id",
    "transactional.id",
];

const COMMON: [(&str, &str); 4] = [
    ("client.id", "formshield"),
    // A topic that the broker made by itself would have the wrong partitions and retention.
    ("allow.auto.create.topics", "false"),
    ("reconnect.backoff.max.ms", "1000"),
    ("socket.timeout.ms", "10000"),
];

const PRODUCER: [(&str, &str); 9] = [
    ("enable.idempotence", "true"),
    ("acks", "all"),
    // With more, records are lost: a partition that is not ready refuses a new producer's first batches and takes a
    // later one, and librdkafka then reports the refused ones as delivered.
    ("max.in.flight.requests.per.connection", "1"),
    ("compression.type", "lz4"),
    ("linger.ms", "2"),
    ("message.timeout.ms", "5000"),
    // The Java client's hash, so that another producer puts a key in the same partition.
    ("partitioner", "murmur2"),
    // The appender bounds the queue itself, a whole append at a time.
    ("queue.buffering.max.messages", "0"),
    ("batch.size", "262144"),
];

const CONSUMER: [(&str, &str); 12] = [
    ("enable.auto.commit", "false"),
    ("enable.auto.offset.store", "false"),
    ("auto.offset.reset", "earliest"),
    ("partition.assignment.strategy", "cooperative-sticky"),
    // The shortest that brokers allow by default: a killed member's partitions wait this long.
    ("session.timeout.ms", "6000"),
    ("heartbeat.interval.ms", "1000"),
    // Prefetch stops at the first two limits, and overshoots by one fetch, whose size counts compressed bytes.
    ("queued.max.messages.kbytes", "8192"),
    ("queued.min.messages", "16384"),
    ("fetch.max.bytes", "1048576"),
    ("max.partition.fetch.bytes", "262144"),
    // With so small a queue, the default pauses would leave a busy stage waiting.
    ("fetch.queue.backoff.ms", "10"),
    ("fetch.wait.max.ms", "100"),
];

/// What every client of one log shares.
pub struct Cluster {
    pub options: KafkaOptions,
    pub health: Arc<Health>,
}

impl Cluster {
    pub fn new(options: KafkaOptions) -> Result<Self, LogError> {
        let is_legal = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
        let fault = if options.brokers.trim().is_empty() {
            "no Kafka broker is named; give one as HOST:PORT".to_owned()
        } else if options.prefix.len() > 200 || !options.prefix.chars().all(is_legal) {
            format!("the Kafka prefix {:?} must be at most 200 letters, digits, '.', '_' or '-'", options.prefix)
        } else if options.partitions < 1 {
            "a Kafka topic needs at least one partition".to_owned()
        } else if options.replication < 1 && options.replication != -1 {
            "Kafka's replication must be at least 1, or -1 for the broker's default".to_owned()
        } else if let Some(key) = RESERVED.iter().find(|key| options.settings.contains_key(**key)) {
            format!("the Kafka setting {key} is fixed, so that no record is lost; remove it")
        } else {
            return Ok(Self { options, health: Arc::default() });
        };
        Err(LogError::Unavailable(fault))
    }

    pub fn topic(&self, topic: Topic) -> String {
        format!("{}{topic}", self.options.prefix)
    }

    pub fn admin_config(&self) -> ClientConfig {
        self.config(&[])
    }

    pub fn producer_config(&self) -> ClientConfig {
        self.config(&PRODUCER)
    }

    pub fn consumer_config(&self, group: &str) -> ClientConfig {
        let mut config = self.config(&CONSUMER);
        config.set("group.id", format!("{}{group}", self.options.prefix));
        config
    }

    fn config(&self, defaults: &[(&str, &str)]) -> ClientConfig {
        let mut config = ClientConfig::new();
        config.set("bootstrap.servers", &self.options.brokers);
        for (key, value) in COMMON.iter().chain(defaults) {
            config.set(*key, *value);
        }
        config.extend(self.options.settings.clone());
        let is_debugged = self.options.settings.contains_key("debug");
        config.set_log_level(if is_debugged { RDKafkaLogLevel::Debug } else { RDKafkaLogLevel::Warning });
        config
    }

    /// A failed call, with the reason that librdkafka last gave for a lost connection.
    pub fn failure(&self, error: impl fmt::Display) -> LogError {
        let cause = self.health.recent_fault().map(|fault| format!(" ({fault})")).unwrap_or_default();
        LogError::Unavailable(format!("Kafka at {}: {error}{cause}", self.options.brokers))
    }
}

/// A client that could not be made. The library's own message would show the value of a misspelt password setting.
pub fn refused(error: KafkaError) -> LogError {
    match error {
        KafkaError::ClientConfig(_, reason, key, value) => {
            let reason = reason.replace(&format!("\"{value}\""), "(not shown)");
            LogError::Unavailable(format!("the Kafka setting {key} is refused: {reason}"))
        }
        error => LogError::Unavailable(format!("the Kafka settings are refused: {error}")),
    }
}

/// How long a call waits for the brokers.
pub(super) const BROKER_WAIT: Duration = Duration::from_secs(5);
