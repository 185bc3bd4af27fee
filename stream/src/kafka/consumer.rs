//! Reading a topic, alone or as a member of a group.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::{FutureExt, StreamExt};
use rdkafka::{
    ClientContext, Message, Offset, TopicPartitionList,
    config::RDKafkaLogLevel,
    consumer::{BaseConsumer, CommitMode, Consumer as _, ConsumerContext, Rebalance, StreamConsumer},
    error::{KafkaError, KafkaResult, RDKafkaErrorCode as Code},
    message::BorrowedMessage,
};
use tokio::{
    task::JoinHandle,
    time::{Instant, timeout, timeout_at},
};

use super::{
    closing::Closing,
    config::{BROKER_WAIT, Cluster, NO_GROUP, refused},
    health::{self, Health},
    ownership::Ownership,
};
use crate::{
    Consumer, Entry, LogError, MAX_POLL_BYTES, Offsets, Reader, Record, Topic,
    threads::{blocking, lock},
};

/// The pause before a commit that a rebalance turned away is tried again.
const COMMIT_RETRY: Duration = Duration::from_millis(250);

pub struct Context {
    health: Arc<Health>,
    ownership: Mutex<Ownership>,
}

impl Context {
    pub fn new(cluster: &Cluster) -> Self {
        Self { health: cluster.health.clone(), ownership: Mutex::default() }
    }
}

impl ClientContext for Context {
    fn log(&self, _: RDKafkaLogLevel, facility: &str, message: &str) {
        health::log(facility, message);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.health.report(&error, reason);
    }
}

impl ConsumerContext for Context {
    fn pre_rebalance(&self, _: &BaseConsumer<Self>, rebalance: &Rebalance<'_>) {
        if let Rebalance::Revoke(partitions) = rebalance {
            let mut ownership = lock(&self.ownership);
            partitions.elements().iter().for_each(|element| ownership.revoked(element.partition()));
        }
    }
}

pub struct KafkaReader {
    cluster: Arc<Cluster>,
    client: Arc<Closing<StreamConsumer<Context>>>,
    topic: String,
    /// A commit under way. Nothing is polled until it ends, so no partition changes hands beneath it.
    committing: Option<JoinHandle<KafkaResult<()>>>,
    /// When to try again a commit that did not go through.
    retry_at: Option<Instant>,
}

impl KafkaReader {
    pub fn in_group(cluster: &Arc<Cluster>, topic: Topic, group: &str) -> Result<Self, LogError> {
        let reader = Self::new(cluster, topic, group)?;
        reader.client.subscribe(&[&reader.topic]).map_err(|error| cluster.failure(error))?;
        Ok(reader)
    }

    pub fn alone(cluster: &Arc<Cluster>, topic: Topic, from: &Offsets) -> Result<Self, LogError> {
        let reader = Self::new(cluster, topic, NO_GROUP)?;
        let assigned = partition_list(&reader.topic, from).and_then(|list| reader.client.assign(&list));
        assigned.map_err(|error| cluster.failure(error))?;
        Ok(reader)
    }

    pub async fn move_group(cluster: &Arc<Cluster>, topic: Topic, group: &str, to: Offsets) -> Result<(), LogError> {
        let Self { client, topic, .. } = Self::new(cluster, topic, group)?;
        let commit = move || Ok(partition_list(&topic, &to).and_then(|list| client.commit(&list, CommitMode::Sync)));
        blocking(commit).await?.map_err(|error| cluster.failure(error))
    }

    fn new(cluster: &Arc<Cluster>, topic: Topic, group: &str) -> Result<Self, LogError> {
        let client = cluster.consumer_config(group).create_with_context(Context::new(cluster)).map_err(refused)?;
        let client = Arc::new(Closing::new(client));
        Ok(Self { cluster: cluster.clone(), client, topic: cluster.topic(topic), committing: None, retry_at: None })
    }

    fn start_commit(&mut self) {
        let (client, topic) = (self.client.clone(), self.topic.clone());
        self.committing = Some(tokio::task::spawn_blocking(move || {
            let ownership = &client.context().ownership;
            let offsets = lock(ownership).uncommitted();
            if !offsets.is_empty() {
                client.commit(&partition_list(&topic, &offsets)?, CommitMode::Sync)?;
                lock(ownership).committed(&offsets);
            }
            Ok(())
        }));
    }

    /// Can be cancelled and called again.
    async fn finish_commit(&mut self) -> KafkaResult<()> {
        let Some(committing) = &mut self.committing else { return Ok(()) };
        let result = committing.await.unwrap_or(Err(KafkaError::Canceled));
        self.committing = None;
        self.retry_at = result.is_err().then(|| Instant::now() + COMMIT_RETRY);
        result
    }

    /// Waits only for the first record, so that nothing is in hand when it is cancelled.
    async fn receive(&self, max: usize, until: Instant) -> Result<Vec<Entry>, LogError> {
        let mut stream = self.client.stream();
        let (mut entries, mut bytes) = (Vec::new(), 0);
        while entries.len() < max && bytes < MAX_POLL_BYTES {
            let next = if entries.is_empty() {
                timeout_at(until, stream.next()).await.ok()
            } else {
                stream.next().now_or_never()
            };
            match next.flatten() {
                Some(Ok(message)) => {
                    lock(&self.client.context().ownership).read(message.partition(), message.offset());
                    bytes += message.key_len() + message.payload_len();
                    entries.push(entry(&message));
                }
                Some(Err(error)) if mends_itself(&error) => {}
                Some(Err(error)) if entries.is_empty() => return Err(self.cluster.failure(error)),
                // An error that lasts comes again at the next poll.
                Some(Err(_)) | None => break,
            }
        }
        Ok(entries)
    }
}

#[async_trait]
impl Reader for KafkaReader {
    async fn poll(&mut self, max: usize, wait: Duration) -> Result<Vec<Entry>, LogError> {
        let deadline = Instant::now() + wait.min(Duration::from_secs(86_400));
        loop {
            // Otherwise the last batch before a quiet spell would count as lag until the next one.
            if self.committing.is_none() && self.retry_at.is_some_and(|at| at <= Instant::now()) {
                self.start_commit();
            }
            if timeout_at(deadline, self.finish_commit()).await.is_err() {
                return Ok(Vec::new());
            }
            let entries = self.receive(max, self.retry_at.map_or(deadline, |at| at.min(deadline))).await?;
            if !entries.is_empty() || max == 0 || Instant::now() >= deadline {
                return Ok(entries);
            }
        }
    }
}

#[async_trait]
impl Consumer for KafkaReader {
    async fn commit(&mut self, offsets: &Offsets) -> Result<(), LogError> {
        lock(&self.client.context().ownership).handled(offsets);
        let committed = timeout(BROKER_WAIT, async {
            // Whatever an earlier commit failed to save is part of this one.
            let _ = self.finish_commit().await;
            self.start_commit();
            self.finish_commit().await
        });
        match committed.await {
            // A rebalance ends only if the caller goes on polling, and `poll` then commits what is still ours.
            Ok(Err(error)) if is_rebalance(&error) => Ok(()),
            Ok(result) => result.map_err(|error| self.cluster.failure(error)),
            Err(_) => Err(self.cluster.failure(format!("no answer to a commit within {} s", BROKER_WAIT.as_secs()))),
        }
    }
}

fn entry(message: &BorrowedMessage<'_>) -> Entry {
    let (key, value) = (message.key().unwrap_or_default(), message.payload().unwrap_or_default());
    let mut both = Bytes::from([key, value].concat());
    let timestamp_ms = message.timestamp().to_millis().unwrap_or_else(schemas::time::now_ms);
    let record = Record { key: both.split_to(key.len()), value: both, timestamp_ms };
    Entry { partition: message.partition(), offset: message.offset(), record }
}

fn partition_list(topic: &str, offsets: &Offsets) -> KafkaResult<TopicPartitionList> {
    let mut list = TopicPartitionList::new();
    for (partition, offset) in offsets {
        list.add_partition_offset(topic, *partition, Offset::Offset((*offset).max(0)))?;
    }
    Ok(list)
}

/// librdkafka reconnects or rejoins after these, and [`Health`] has told of them.
fn mends_itself(error: &KafkaError) -> bool {
    matches!(
        error.rdkafka_error_code(),
        Some(
            Code::BrokerTransportFailure
                | Code::AllBrokersDown
                | Code::Resolve
                | Code::OperationTimedOut
                | Code::PollExceeded
        )
    )
}

fn is_rebalance(error: &KafkaError) -> bool {
    matches!(
        error.rdkafka_error_code(),
        Some(
            Code::RebalanceInProgress
                | Code::IllegalGeneration
                | Code::UnknownMemberId
                | Code::AssignmentLost
                | Code::StaleMemberEpoch
        )
    )
}
