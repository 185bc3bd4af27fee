//! The log on Apache Kafka, for any number of processes.
//!
//! [`config`] sets up every client, [`topics`] creates the topics, [`producer`] appends, [`consumer`] reads,
//! [`ownership`] decides what a group member may commit, [`inspect`] asks for offsets, and [`health`] keeps
//! librdkafka's complaints short.

mod closing;
mod config;
mod consumer;
mod health;
mod inspect;
mod ownership;
mod producer;
mod topics;

use std::sync::Arc;

use async_trait::async_trait;

use self::{config::Cluster, consumer::KafkaReader, inspect::Inspector, producer::Appender};
use crate::{Bounds, Consumer, Log, LogError, Offsets, Reader, Record, Topic, log::check_sizes};

pub use config::KafkaOptions;

pub struct KafkaLog {
    cluster: Arc<Cluster>,
    appender: Appender,
    inspector: Arc<Inspector>,
}

impl KafkaLog {
    /// Returns once every topic is there. Those that exist already are left as they are.
    pub async fn connect(options: KafkaOptions) -> Result<Self, LogError> {
        let cluster = Arc::new(Cluster::new(options)?);
        let appender = Appender::new(cluster.clone())?;
        topics::ensure(&cluster, appender.producer()?).await?;
        cluster.health.connected();
        Ok(Self { inspector: Inspector::start(cluster.clone()), cluster, appender })
    }
}

#[async_trait]
impl Log for KafkaLog {
    async fn append(&self, topic: Topic, records: Vec<Record>) -> Result<Offsets, LogError> {
        check_sizes(&records)?;
        self.appender.append(topic, records).await
    }

    async fn consume(&self, topic: Topic, group: &str) -> Result<Box<dyn Consumer>, LogError> {
        Ok(Box::new(KafkaReader::in_group(&self.cluster, topic, group)?))
    }

    async fn read(&self, topic: Topic, from: Offsets) -> Result<Box<dyn Reader>, LogError> {
        Ok(Box::new(KafkaReader::alone(&self.cluster, topic, &from)?))
    }

    async fn bounds(&self, topic: Topic) -> Result<Bounds, LogError> {
        self.inspector.bounds(topic).await
    }

    async fn committed(&self, topic: Topic, group: &str) -> Result<Offsets, LogError> {
        self.inspector.committed(topic, group).await
    }

    async fn move_group(&self, topic: Topic, group: &str, offsets: Offsets) -> Result<(), LogError> {
        KafkaReader::move_group(&self.cluster, topic, group, offsets).await
    }
}
