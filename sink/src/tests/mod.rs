//! Tests against a real server, and what they share.

mod analyst;
mod embedded;
mod engine;
mod login;
mod migrate;
mod pages;
mod queries;
mod stage;

use std::{sync::Arc, time::Duration};

use futures_util::TryStreamExt;
use schemas::{AgentFacts, BotEvidence, BotFacts, Hit, Scored, time::now_ms};
use stream::{Batch, Entry, Outage, Record, Stage};

use crate::{SinkStage, Store, StoreError};

crate::test_host!();

const PROJECT: &str = "prj_a";
/// 2015-05-17T10:05:03Z
const MAY_2015: i64 = 1_431_857_103_000;
/// Text that would break out of a literal, a placeholder or a format.
const HOSTILE: &str = "'); DROP TABLE observation_versions; -- \\' ? ?fields {a:String} \0\t\n\"é\\";

fn scored(id: &str) -> Scored {
    let (id, project_id) = (id.to_owned(), PROJECT.to_owned());
    let hit = Hit { id, project_id, occurred_at: MAY_2015, received_at: now_ms(), ..Default::default() };
    Scored { hit, ..Default::default() }
}

fn make_googlebot(row: &mut Scored, evidence: BotEvidence) {
    let (name, category) = ("Googlebot".to_owned(), "search_crawler".to_owned());
    let agent = AgentFacts { bot_kind: Some(category.clone()), bot_name: Some(name.clone()), ..Default::default() };
    row.facts.agent = Arc::new(agent);
    let (id, operator, group) = ("googlebot".into(), "Google".into(), "Search Engines".into());
    row.facts.bot = Some(BotFacts { id, name, operator, category, group, evidence });
}

fn record(row: &Scored) -> Record {
    Record::new(row.hit.key(), row, now_ms()).unwrap()
}

async fn handle(stage: &mut SinkStage, rows: &[Scored]) -> Result<(), Outage> {
    let entries = (0..).zip(rows).map(|(offset, row)| Entry { partition: 0, offset, record: record(row) });
    stage.handle(&mut Batch::new(&entries.collect::<Vec<_>>())).await
}

/// For an installation that has changed no setting.
async fn sink_stage(store: &Store) -> SinkStage {
    let dir = tempfile::tempdir().unwrap();
    let log = Arc::new(stream::EmbeddedLog::open(&dir.path().join("log")).unwrap());
    let stop = tokio_util::sync::CancellationToken::new();
    let _stopped = stop.clone().drop_guard();
    SinkStage::new(store.clone(), control::Control::start(log, None, stop).await.unwrap())
}

/// Stores `rows` as one batch.
async fn put(store: &Store, rows: &[Scored]) {
    handle(&mut sink_stage(store).await, rows).await.unwrap();
}

async fn try_ask(store: &Store, sql: &str) -> Result<String, StoreError> {
    let chunks: Vec<_> = store.query(sql, "TSVRaw").await?.try_collect().await?;
    Ok(String::from_utf8(chunks.concat()).unwrap().trim_end().to_owned())
}

async fn ask(store: &Store, sql: &str) -> String {
    try_ask(store, sql).await.unwrap()
}

async fn count(store: &Store) -> String {
    ask(store, "SELECT count() FROM observations").await
}

/// ClickHouse's name for the error that `sql` gives.
async fn refusal(store: &Store, sql: &str) -> String {
    match try_ask(store, sql).await {
        Err(StoreError::Query { name, .. }) => name,
        other => panic!("{sql}: {other:?}"),
    }
}

/// The limit only keeps a failing test from hanging.
async fn eventually(mut condition: impl AsyncFnMut() -> bool) {
    let wait = async {
        while !condition().await {
            tokio::time::sleep(Duration::from_millis(25)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(180), wait).await.expect("the condition comes true");
}
