use schemas::{DeadLetter, Decision, Event, HitKind, IpFacts, IpFlag, LogLine, Share, Source, Verdict, time::DAY_MS};
use serde_json::{Value, json};
use stream::{EmbeddedLog, Log, Offsets, Topic, progress, run_stage};
use tokio_util::sync::CancellationToken;

use super::*;
use crate::{
    embedded::EmbeddedServer,
    testing::{self, TestServer},
};

async fn observation(store: &Store, id: &str) -> Value {
    let sql = format!("SELECT * EXCEPT received_at FROM observations WHERE id = '{id}' FORMAT JSONEachRow");
    serde_json::from_str(&ask(store, &sql).await).unwrap()
}

fn rates() -> Value {
    json!({
        "hits_1m": 9, "pages_1m": 8, "submissions_1m": 7, "forms_1m": 6, "submissions_10m": 5,
        "pages_10m": 4, "errors_10m": 3, "missing_10m": 2, "probes_10m": 1, "is_probe": true,
    })
}

fn browser() -> Value {
    json!({"tells": ["webdriver", "no_pointer"], "fingerprint": "00ff", "time_on_page_ms": 4100})
}

fn full_row() -> Scored {
    let mut row = scored("full");
    make_googlebot(&mut row, BotEvidence::OutsideRanges);
    let agent = Arc::make_mut(&mut row.facts.agent);
    (agent.browser, agent.os, agent.device) = (Some("Chrome".into()), Some("macOS".into()), Some("desktop".into()));
    let flags = vec![IpFlag::Proxy, IpFlag::Tor];
    row.facts.ip = IpFacts { asn: Some(64_500), as_org: Some("Example".into()), country: Some("DE".into()), flags };
    row.facts.generation = 5;
    row.facts.rates = serde_json::from_value(rates()).unwrap();
    let mut browser = browser();
    browser["token_clients"] = json!(1);
    row.facts.browser = serde_json::from_value(browser).unwrap();
    row.hit = Hit {
        source: Source::Import,
        kind: HitKind::FormSubmit,
        occurred_at: MAY_2015 + 7,
        trusted: true,
        action: "signup".into(),
        form_id: Some("contact".into()),
        ip: "2001:db8::7".parse().ok(),
        user_agent: Some(HOSTILE.into()),
        hostname: "example.org".into(),
        path: "/a".into(),
        referrer: "https://example.net/".into(),
        method: Some("POST".into()),
        status: Some(404),
        log_line: Some(LogLine { import_id: "log_1".into(), number: 8_899, cut: true }),
        ..row.hit
    };
    row.verdict = Verdict {
        score: 0.8,
        decision: Decision::Block,
        decided_by: Some("rule:tor".into()),
        reasons: vec!["ua_bot".into(), "ip_tor".into()],
        shares: vec![Share { signal: "base".into(), share: 0.1 }, Share { signal: "ip_tor".into(), share: 0.7 }],
        policy_version: 3,
        revision: 4,
        replayed: false,
    };
    row
}

#[tokio::test]
async fn every_field_reaches_its_column() {
    let test = TestServer::start().await;
    let mut v4 = scored("v4");
    v4.hit.ip = "203.0.113.7".parse().ok();
    put(&test.store, &[full_row(), v4, scored("bare")]).await;
    let hit = json!({
        "id": "full", "project_id": PROJECT, "occurred_at": "2015-05-17 10:05:03.007", "source": "import",
        "type": "form.submit", "action": "signup", "form_id": "contact", "hostname": "example.org", "path": "/a",
        "referrer": "https://example.net/", "user_agent": HOSTILE, "ip": "2001:db8::7", "method": "POST",
        "status": 404, "trusted": true, "import_id": "log_1", "line": 8899, "line_cut": true,
    });
    let judged = json!({
        "browser": "Chrome", "os": "macOS", "device": "desktop", "bot_kind": "search_crawler",
        "bot_name": "Googlebot", "bot_id": "googlebot", "bot_operator": "Google", "bot_category": "search_crawler",
        "bot_group": "Search Engines", "bot_verified": false, "bot_evidence": "outside_ranges", "asn": 64500,
        "as_org": "Example", "country": "DE", "ip_flags": ["proxy", "tor"], "generation": 5, "score": 0.8,
        "decision": "block", "served_decision": null, "reasons": ["ua_bot", "ip_tor"], "policy_version": 3,
        "shares": {"base": 0.1, "ip_tor": 0.7}, "revision": 4, "decided_by": "rule:tor",
    });
    let full = observation(&test.store, "full").await;
    for (column, value) in [hit, judged, rates(), browser()].iter().flat_map(|part| part.as_object().unwrap()) {
        assert_eq!(full.get(column), Some(value), "{column}");
    }
    let bare = observation(&test.store, "bare").await;
    for column in ["ip", "form_id", "bot_kind", "bot_id", "bot_verified", "asn", "country", "import_id", "line"] {
        assert_eq!(bare.get(column), Some(&Value::Null), "{column}");
    }
    for column in ["hostname", "path", "referrer", "user_agent"] {
        assert_eq!(bare[column], "", "{column}");
    }
    assert_eq!(ask(&test.store, "SELECT id FROM observations WHERE ip = '203.0.113.7'").await, "v4");
}

#[tokio::test]
async fn an_id_shows_once_in_its_newest_version_before_and_after_a_merge() {
    let test = TestServer::start().await;
    test.store.execute("SYSTEM STOP MERGES observation_versions").await.unwrap();
    for (generation, revision, days_ago, decision) in [
        (1, i64::MAX, 70, Decision::Allow),
        (2, 1, 35, Decision::Allow),
        (2, 2, 35, Decision::Review),
        (2, 2, 0, Decision::Block),
        (2, 1, 0, Decision::Allow),
        (-1, i64::MAX, 0, Decision::Allow),
    ] {
        let mut row = scored("a");
        (row.verdict.revision, row.facts.generation, row.verdict.decision) = (revision, generation, decision);
        row.hit.received_at -= days_ago * DAY_MS;
        put(&test.store, &[row]).await;
    }
    for versions in ["6", "1"] {
        assert_eq!(ask(&test.store, "SELECT count() FROM observation_versions").await, versions);
        assert_eq!(ask(&test.store, "SELECT count(), any(decision) FROM observations").await, "1\tblock");
        let stale = "SELECT count() FROM observations WHERE decision = 'allow' OR received_at < today() - 2";
        assert_eq!(ask(&test.store, stale).await, "0");
        test.store.execute("SYSTEM START MERGES observation_versions").await.unwrap();
        test.store.execute("OPTIMIZE TABLE observation_versions FINAL").await.unwrap();
    }
}

#[tokio::test]
async fn an_id_twice_in_one_batch_shows_once() {
    let test = TestServer::start().await;
    let mut rows = ["a", "b", "a", "b"].map(scored);
    (rows[0].verdict.revision, rows[0].verdict.decision) = (1, Decision::Block);
    rows[3].verdict.decision = Decision::Review;
    put(&test.store, &rows).await;
    assert_eq!(count(&test.store).await, "2");
    assert_eq!(ask(&test.store, "SELECT id, decision FROM observations ORDER BY id").await, "a\tblock\nb\treview");
}

#[tokio::test]
async fn one_import_spans_101_months_and_is_removed_by_arrival() {
    let test = TestServer::start().await;
    let mut rows: Vec<_> = (0..102).map(|n| scored(&n.to_string())).collect();
    for (month, row) in (0..).zip(&mut rows) {
        row.hit.occurred_at += month * 31 * DAY_MS;
        row.hit.received_at -= if month == 101 { 91 } else { 89 } * DAY_MS;
    }
    put(&test.store, &rows).await;
    test.store.remove(&crate::Removal::of_sender(PROJECT, None, now_ms() - 90 * DAY_MS)).await.unwrap();
    let months = "SELECT count(), uniqExact(toYYYYMM(occurred_at)) FROM observations";
    assert_eq!(ask(&test.store, months).await, "101\t101");
}

/// The stage at work on a real log.
struct Running {
    log: Arc<dyn Log>,
    _stop: tokio_util::sync::DropGuard,
    _dir: tempfile::TempDir,
}

impl Running {
    async fn on(store: &Store) -> Self {
        let (dir, stop) = (tempfile::tempdir().unwrap(), CancellationToken::new());
        let log: Arc<dyn Log> = Arc::new(EmbeddedLog::open(&dir.path().join("log")).unwrap());
        tokio::spawn(run_stage(log.clone(), sink_stage(store).await, stop.clone()));
        Self { log, _stop: stop.drop_guard(), _dir: dir }
    }

    async fn send(&self, rows: &[Scored]) {
        self.log.append(Topic::Scored, rows.iter().map(record).collect()).await.unwrap();
    }

    async fn lag(&self) -> u64 {
        progress::lag(self.log.as_ref(), progress::SINK, Topic::Scored).await.unwrap()
    }

    /// Waits for the stage to finish, and gives the errors of its dead letters.
    async fn finish(&self) -> Vec<String> {
        eventually(async || self.lag().await == 0).await;
        let mut reader = self.log.read(Topic::DeadLetters, Offsets::from([(0, 0)])).await.unwrap();
        let letters = reader.poll(100, Duration::from_millis(100)).await.unwrap();
        letters.iter().map(|entry| DeadLetter::decode(&entry.record.value).unwrap().error).collect()
    }
}

#[tokio::test]
async fn five_thousand_single_hits_are_all_stored() {
    let test = TestServer::start().await;
    let running = Running::on(&test.store).await;
    for n in 0..5_000 {
        running.send(&[scored(&n.to_string())]).await;
    }
    assert!(running.finish().await.is_empty());
    assert_eq!(count(&test.store).await, "5000");
}

#[tokio::test]
async fn a_time_out_of_range_is_rejected_alone() {
    let test = TestServer::start().await;
    let running = Running::on(&test.store).await;
    let mut rows = ["far", "first", "last", "late"].map(scored);
    rows[0].hit.occurred_at = i64::MAX;
    rows[1].hit.occurred_at = *crate::row::OCCURRED_MS.start();
    rows[2].hit.occurred_at = *crate::row::OCCURRED_MS.end();
    rows[3].hit.received_at = i64::MAX;
    running.send(&rows[..1]).await;
    assert_eq!(running.finish().await.len(), 1);
    running.send(&rows[1..]).await;
    let errors = running.finish().await;
    assert!(
        matches!(&errors[..], [a, b] if a.starts_with("occurred_at") && b.starts_with("received_at")),
        "{errors:?}"
    );
    let times = ask(&test.store, "SELECT occurred_at FROM observations ORDER BY 1").await;
    assert_eq!(times, "1900-01-01 00:00:00.000\n2299-12-31 23:59:59.999");
}

#[tokio::test]
async fn an_outage_loses_nothing_and_makes_no_dead_letters() {
    let TestServer { store, server, dir } = TestServer::start().await;
    let running = Running::on(&store).await;
    running.send(&[scored("before")]).await;
    running.finish().await;
    server.stop().await;
    running.send(&[scored("during")]).await;
    let outage = handle(&mut sink_stage(&store).await, &[scored("lost")]).await.unwrap_err();
    assert!(outage.0.starts_with("ClickHouse is unavailable"), "{outage}");
    tokio::time::sleep(2 * SinkStage::BATCHING.linger).await;
    assert_eq!(running.lag().await, 1);

    let _server = EmbeddedServer::start(testing::options(dir.path())).await.unwrap();
    assert!(running.finish().await.is_empty());
    assert_eq!(ask(&store, "SELECT id FROM observations ORDER BY id").await, "before\nduring");
}
