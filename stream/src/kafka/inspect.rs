//! Asking the brokers for the bounds of a topic and the offsets of a group, without joining it.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use rdkafka::{
    Offset, TopicPartitionList,
    consumer::{BaseConsumer, Consumer as _},
    error::{KafkaError, KafkaResult},
};

use super::{
    closing::Closing,
    config::{BROKER_WAIT, Cluster, NO_GROUP, refused},
    consumer::Context,
};
use crate::{
    Bounds, LogError, Offsets, Topic,
    threads::{blocking, lock},
};

/// Nobody polls these clients, so their errors pile up. Closing them now and then bounds that, and their number.
const CLIENT_LIFE: Duration = Duration::from_secs(60);
const RETRY: Duration = Duration::from_millis(100);

type Client = Closing<BaseConsumer<Context>>;

pub struct Inspector {
    cluster: Arc<Cluster>,
    /// By group: a client can ask only about its own.
    clients: Mutex<HashMap<String, Arc<Client>>>,
}

impl Inspector {
    pub fn start(cluster: Arc<Cluster>) -> Arc<Self> {
        let inspector = Arc::new(Self { cluster, clients: Mutex::default() });
        let weak = Arc::downgrade(&inspector);
        tokio::spawn(async move {
            loop {
                tokio::time::sleep(CLIENT_LIFE).await;
                let Some(inspector) = weak.upgrade() else { return };
                lock(&inspector.clients).clear();
            }
        });
        inspector
    }

    pub async fn bounds(&self, topic: Topic) -> Result<Bounds, LogError> {
        self.ask(topic, NO_GROUP, |client, mut partitions, deadline| {
            let mut edge = |edge| {
                partitions.set_all_offsets(edge)?;
                offsets(&client.offsets_for_times(partitions.clone(), left(deadline))?)
            };
            Ok(Bounds { start: edge(Offset::Beginning)?, end: edge(Offset::End)? })
        })
        .await
    }

    pub async fn committed(&self, topic: Topic, group: &str) -> Result<Offsets, LogError> {
        self.ask(topic, group, |client, partitions, deadline| {
            offsets(&client.committed_offsets(partitions, left(deadline))?)
        })
        .await
    }

    /// Asks about every partition of `topic`, again and again while leaders and coordinators are being chosen.
    async fn ask<T: Send + 'static>(
        &self,
        topic: Topic,
        group: &str,
        question: fn(&Client, TopicPartitionList, Instant) -> KafkaResult<T>,
    ) -> Result<T, LogError> {
        let (client, cluster) = (self.client(group)?, self.cluster.clone());
        let (topic, deadline) = (cluster.topic(topic), Instant::now() + BROKER_WAIT);
        blocking(move || {
            loop {
                match partitions(&client, &topic, deadline).and_then(|list| question(&client, list, deadline)) {
                    Ok(answer) => return Ok(answer),
                    Err(error) if left(deadline) <= 2 * RETRY => return Err(cluster.failure(error)),
                    Err(_) => std::thread::sleep(RETRY),
                }
            }
        })
        .await
    }

    fn client(&self, group: &str) -> Result<Arc<Client>, LogError> {
        let mut clients = lock(&self.clients);
        if let Some(client) = clients.get(group) {
            return Ok(client.clone());
        }
        let client = self.cluster.consumer_config(group).create_with_context(Context::new(&self.cluster));
        let client: Arc<Client> = Arc::new(Closing::new(client.map_err(refused)?));
        clients.insert(group.to_owned(), client.clone());
        Ok(client)
    }
}

fn left(deadline: Instant) -> Duration {
    deadline.saturating_duration_since(Instant::now())
}

fn partitions(client: &Client, topic: &str, deadline: Instant) -> KafkaResult<TopicPartitionList> {
    let mut list = TopicPartitionList::new();
    for found in client.fetch_metadata(Some(topic), left(deadline))?.topics() {
        if let Some(error) = found.error() {
            return Err(KafkaError::MetadataFetch(error.into()));
        }
        for partition in found.partitions() {
            list.add_partition(topic, partition.id());
        }
    }
    Ok(list)
}

fn offsets(list: &TopicPartitionList) -> KafkaResult<Offsets> {
    let mut offsets = Offsets::new();
    for element in list.elements() {
        element.error()?;
        if let Offset::Offset(offset) = element.offset() {
            offsets.insert(element.partition(), offset);
        }
    }
    Ok(offsets)
}
