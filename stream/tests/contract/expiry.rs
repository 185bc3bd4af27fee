//! Records that expire.

use formshield_stream::*;
use rdkafka::{
    Offset, TopicPartitionList,
    admin::{AdminClient, AdminOptions},
    client::DefaultClientContext,
};
use schemas::time::{DAY_MS, now_ms};

use crate::support::*;

fn days_old(days: i64, records: Vec<Record>) -> Vec<Record> {
    records.into_iter().map(|record| Record { timestamp_ms: now_ms() - days * DAY_MS, ..record }).collect()
}

async fn commit(log: &dyn Log, topic: Topic, group: &str, count: usize) {
    let mut consumer = log.consume(topic, group).await.unwrap();
    let entries = take(consumer.as_mut(), count).await;
    consumer.commit(&after(&entries)).await.unwrap();
}

fn embedded(dir: &tempfile::TempDir) -> EmbeddedLog {
    EmbeddedLog::open(&dir.path().join("log.sqlite")).unwrap()
}

pub async fn offsets_go_on_and_readers_pass_over_what_has_expired(site: Site) {
    let log = site.open().await;
    let old = log.append(Topic::Hits, days_old(2, numbered(0..100))).await.unwrap();
    log.append(Topic::Hits, numbered(100..150)).await.unwrap();
    commit(log.as_ref(), Topic::Hits, "slow", 10).await;
    commit(log.as_ref(), Topic::Hits, progress::ENRICH, 150).await;
    let whole = log.bounds(Topic::Hits).await.unwrap();
    drop(log);
    match &site {
        Site::Embedded(dir) => assert_eq!(embedded(dir).trim(Topic::Hits, now_ms() - DAY_MS).await.unwrap(), 100),
        // What the brokers do by themselves, every five minutes.
        Site::Kafka(options) => {
            let (mut list, name) = (TopicPartitionList::new(), format!("{}hits", options.prefix));
            for (partition, end) in &old {
                list.add_partition_offset(&name, *partition, Offset::Offset(*end)).unwrap();
            }
            let admin: AdminClient<DefaultClientContext> = foreign(options).create().unwrap();
            admin.delete_records(&list, &AdminOptions::new()).await.unwrap();
        }
    }

    let log = site.open().await;
    assert_eq!(log.bounds(Topic::Hits).await.unwrap(), Bounds { start: old, end: whole.end });
    assert_eq!(progress::lag(log.as_ref(), progress::ENRICH, Topic::Hits).await.unwrap(), 0);
    let mut reader = log.read(Topic::Hits, whole.start).await.unwrap();
    assert_eq!(numbers(&take(reader.as_mut(), 50).await), Vec::from_iter(100..150));
}

#[tokio::test]
async fn the_embedded_log_keeps_control_and_all_that_is_unread_or_young() {
    let dir = tempfile::tempdir().unwrap();
    let log = embedded(&dir);
    let trim = async |topic| log.trim(topic, now_ms() - DAY_MS).await.unwrap();
    for topic in Topic::ALL {
        for days in [3, 2, 0, 2] {
            log.append(topic, days_old(days, numbered(0..10))).await.unwrap();
        }
        commit(&log, topic, "no stage", 40).await;
        assert_eq!(trim(topic).await, if matches!(topic, Topic::Claims | Topic::Findings) { 20 } else { 0 }, "{topic}");
    }
    for (group, topic) in progress::PIPELINE.into_iter().chain([("retry", Topic::DeadLetters)]) {
        commit(&log, topic, group, 19).await;
        assert_eq!(trim(topic).await, 10, "{topic}");
        commit(&log, topic, group, 21).await;
        assert_eq!(trim(topic).await, 10, "{topic}");
        assert_eq!(everything(&log, topic).await[0].offset, 20);
    }
    assert_eq!(log.trim(Topic::Control, i64::MAX).await.unwrap(), 0);
}

#[tokio::test]
async fn the_embedded_log_gives_its_space_back_and_leaves_no_trace() {
    let dir = tempfile::tempdir().unwrap();
    let log = embedded(&dir);
    let files = || -> Vec<u8> {
        ["log.sqlite", "log.sqlite-wal"].iter().flat_map(|name| std::fs::read(dir.path().join(name)).unwrap()).collect()
    };
    let has_trace = || files().windows(6).any(|bytes| bytes == b"Zq~#!^");
    for round in 1..=2 {
        let noise = (0..60).map(|_| record("k", schemas::ids::random("", 100_000))).collect();
        log.append(Topic::Hits, noise).await.unwrap();
        log.append(Topic::Hits, vec![record("k", "Zq~#!^")]).await.unwrap();
        commit(&log, Topic::Hits, progress::ENRICH, 61).await;
        assert!(files().len() > 5_000_000 && has_trace());
        assert_eq!(log.trim(Topic::Hits, i64::MAX).await.unwrap(), 61);
        assert!(files().len() < 200_000 && !has_trace(), "{} bytes", files().len());
        let end = Offsets::from([(0, 61 * round)]);
        assert_eq!(log.bounds(Topic::Hits).await.unwrap(), Bounds { start: end.clone(), end });
    }
}
