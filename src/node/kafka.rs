//! From the Kafka flags to a connection.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use stream::{KafkaLog, KafkaOptions};

use crate::flags::PipelineFlags;

pub async fn connect(flags: &PipelineFlags) -> Result<KafkaLog> {
    let defaults = KafkaOptions::default();
    let options = KafkaOptions {
        brokers: flags.kafka.join(","),
        prefix: flags.kafka_prefix.clone().unwrap_or_default(),
        partitions: flags.kafka_partitions.unwrap_or(defaults.partitions),
        replication: flags.kafka_replication.unwrap_or(defaults.replication),
        retention: flags.log_retention,
        settings: settings(&flags.kafka_setting)?,
    };
    KafkaLog::connect(options).await.context("cannot use the brokers of --kafka")
}

/// Not left to the flag parser, whose errors repeat the value. A variable holds one setting on each line.
fn settings(given: &[String]) -> Result<BTreeMap<String, String>> {
    let lines = given.iter().flat_map(|text| text.lines()).map(str::trim_start).filter(|line| !line.is_empty());
    let setting = |(place, line): (usize, &str)| {
        let is_name = |key: &str| !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || "._".contains(c));
        let pair = line.split_once('=').filter(|(key, _)| is_name(key));
        let (key, value) = pair.with_context(|| {
            format!("--kafka-setting number {place} is not KEY=VALUE, such as security.protocol=sasl_ssl")
        })?;
        Ok((key.to_owned(), value.to_owned()))
    };
    (1..).zip(lines).map(setting).collect()
}
