//! Finding the topics, and creating those that are missing. Several processes may do so at once.

use std::time::{Duration, Instant};

use rdkafka::{
    ClientContext,
    admin::{AdminClient, AdminOptions, NewTopic, ResourceSpecifier, TopicReplication},
    error::RDKafkaErrorCode as Code,
    producer::Producer as _,
};

use super::{
    closing::Closing,
    config::{Cluster, refused},
    producer::Producer,
};
use crate::{LogError, Topic, threads::blocking};

const FIRST_ANSWER: Duration = Duration::from_secs(10);
const CREATION: Duration = Duration::from_secs(30);
const CONFIG_WAIT: Duration = Duration::from_secs(2);

/// What keeps every record of `control` for good.
const KEEP_FOREVER: [(&str, &str); 3] =
    [("retention.ms", "-1"), ("retention.bytes", "-1"), ("cleanup.policy", "delete")];

struct Silent;

impl ClientContext for Silent {}

#[derive(PartialEq)]
enum State {
    Missing,
    Leaderless,
    Ready,
}

pub async fn ensure(cluster: &Cluster, producer: Producer) -> Result<(), LogError> {
    let mut missing = Vec::new();
    for topic in Topic::ALL {
        if state(cluster, &producer, topic).await? == State::Missing {
            missing.push(topic);
        }
    }
    let admin = Closing::new(cluster.admin_config().create_with_context(Silent).map_err(refused)?);
    if !missing.contains(&Topic::Control) {
        warn_if_control_expires(cluster, &admin).await;
    }
    if !missing.is_empty() {
        create(cluster, &admin, &missing).await?;
    }
    let deadline = Instant::now() + CREATION;
    for topic in missing {
        while state(cluster, &producer, topic).await? != State::Ready {
            if Instant::now() >= deadline {
                return Err(cluster.failure(format!("the new topic {} has no leader", cluster.topic(topic))));
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    }
    Ok(())
}

async fn state(cluster: &Cluster, producer: &Producer, topic: Topic) -> Result<State, LogError> {
    let name = cluster.topic(topic);
    let (producer, asked) = (producer.clone(), name.clone());
    let metadata = blocking(move || Ok(producer.client().fetch_metadata(Some(&asked), FIRST_ANSWER))).await?;
    let metadata = metadata.map_err(|error| {
        if let Some(refusal) = cluster.health.refusal() {
            return LogError::Unavailable(format!("Kafka at {} {refusal}", cluster.options.brokers));
        }
        let cause = cluster.health.recent_fault().unwrap_or_else(|| error.to_string());
        LogError::Unavailable(format!(
            "no Kafka broker answers at {}; check the address and that the broker is running ({cause})",
            cluster.options.brokers
        ))
    })?;
    let Some(found) = metadata.topics().first() else { return Ok(State::Missing) };
    let partitions = found.partitions();
    match found.error().map(Code::from) {
        Some(Code::UnknownTopicOrPartition | Code::UnknownTopic) => Ok(State::Missing),
        Some(Code::LeaderNotAvailable) => Ok(State::Leaderless),
        Some(error) => Err(cluster.failure(format!("cannot use the topic {name}: {error}"))),
        None if topic == Topic::Control && partitions.len() > 1 => Err(cluster.failure(format!(
            "the topic {name} has {} partitions and must have one; create it again, or choose another prefix",
            partitions.len()
        ))),
        None if partitions.is_empty() || partitions.iter().any(|one| one.leader() < 0) => Ok(State::Leaderless),
        None => Ok(State::Ready),
    }
}

async fn create(cluster: &Cluster, admin: &AdminClient<Silent>, topics: &[Topic]) -> Result<(), LogError> {
    let options = &cluster.options;
    let retention = i64::try_from(options.retention.as_millis()).unwrap_or(-1).to_string();
    let of_claims = crate::CLAIMS_RETENTION.as_millis().to_string();
    let names: Vec<_> = topics.iter().map(|topic| cluster.topic(*topic)).collect();
    let new_topics = topics.iter().zip(&names).map(|(topic, name)| {
        let (num_partitions, config) = match topic {
            Topic::Control => (1, KEEP_FOREVER.to_vec()),
            Topic::Claims => (1, vec![("retention.ms", of_claims.as_str()), ("cleanup.policy", "delete")]),
            Topic::Findings => (1, vec![("retention.ms", retention.as_str()), ("cleanup.policy", "delete")]),
            _ => (options.partitions, vec![("retention.ms", retention.as_str()), ("cleanup.policy", "delete")]),
        };
        NewTopic { name, num_partitions, replication: TopicReplication::Fixed(options.replication), config }
    });
    let new_topics: Vec<_> = new_topics.collect();
    let waits = AdminOptions::new().request_timeout(Some(CREATION)).operation_timeout(Some(CREATION));
    let results = admin.create_topics(&new_topics, &waits).await;
    let results = results.map_err(|error| cluster.failure(format!("cannot create the topics: {error}")))?;
    match results.into_iter().filter_map(Result::err).find(|(_, error)| *error != Code::TopicAlreadyExists) {
        Some((name, error)) => Err(cluster.failure(format!("cannot create the topic {name}: {error}"))),
        None => Ok(()),
    }
}

/// Only advice: a login may lack the right to read a topic's settings.
async fn warn_if_control_expires(cluster: &Cluster, admin: &AdminClient<Silent>) {
    let name = cluster.topic(Topic::Control);
    let wait = AdminOptions::new().request_timeout(Some(CONFIG_WAIT));
    let described = admin.describe_configs(&[ResourceSpecifier::Topic(&name)], &wait).await;
    for config in described.into_iter().flatten().flatten() {
        for (key, wanted) in KEEP_FOREVER {
            if let Some(value) = config.get(key).and_then(|entry| entry.value.as_deref()).filter(|is| *is != wanted) {
                tracing::warn!(
                    "the Kafka topic {name} has {key}={value} and will lose projects and keys; set {wanted}"
                );
            }
        }
    }
}
