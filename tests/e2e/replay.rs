use std::{fs, time::Duration};

use enrich::dns::mock::MockDns;
use serde_json::{Value, json};
use stream::{Log, Record, Topic};

use crate::support::*;

const VERDICTS: &str = "SELECT id, reinterpretAsUInt64(score), decision, reasons FROM observations ORDER BY id";
const EVERYTHING: &str = "SELECT * FROM observations ORDER BY id";
const STRICT: [&str; 4] = ["--review", "0.2", "--block", "0.5"];

fn with_strict<'a>(command: &[&'a str]) -> Vec<&'a str> {
    [command, &STRICT].concat()
}

fn decisions(verdicts: &str) -> impl Iterator<Item = &str> {
    verdicts.lines().map(|row| row.split('\t').nth(2).unwrap())
}

fn a_dry_run_predicts_a_replay_and_a_rollback_undoes_it(site: &Site, log: &str) {
    let _server = site.serve();
    let total = site.json(&["import", log])["total"].clone();
    let first = site.sql(VERDICTS);
    let untouched = site.sql(EVERYTHING);
    let predicted = site.json(&with_strict(&["replay", "--dry-run"]));
    assert_eq!(predicted["total"], total);
    assert!(site.sql(EVERYTHING) == untouched, "the dry run changed something");

    site.run(&with_strict(&["policy", "set"]));
    let replayed = site.json(&["replay"]);
    assert_eq!(replayed["moves"].as_array().unwrap().len(), predicted["moves"].as_array().unwrap().len());
    let follows = "SELECT count(), countIf(decision = multiIf(score >= 0.5, 'block', score >= 0.2, 'review', 'allow') \
                   AND policy_version = 2) FROM observations";
    assert_eq!(site.sql(follows), format!("{total}\t{total}"));
    let second = site.sql(VERDICTS);
    let moved: Vec<_> = decisions(&first).zip(decisions(&second)).filter(|(from, to)| from != to).collect();
    assert!(!moved.is_empty());
    for report in [predicted, replayed] {
        assert_eq!(report["changed"], moved.len());
        for told in report["moves"].as_array().unwrap() {
            assert_eq!(
                told["count"],
                moved.iter().filter(|(from, to)| told["from"] == *from && told["to"] == *to).count()
            );
        }
    }

    site.run(&["policy", "rollback"]);
    let summary = site.run(&["replay"]);
    assert!(
        summary.contains("block -> review") && summary.contains("GPTBot") | summary.contains("Baiduspider"),
        "{summary}"
    );
    assert!(site.sql(VERDICTS) == first, "the first verdicts did not come back");
    let again = site.json(&["replay"]);
    assert_eq!(json!([again["total"], again["changed"], again["rescored"], again["missing"]]), json!([total, 0, 0, 0]));
}

on_both_logs!(the_example_log_is_replayed);
async fn the_example_log_is_replayed(site: Site) {
    a_dry_run_predicts_a_replay_and_a_rollback_undoes_it(&site, &repository("examples/access.log"));
}

on_both_logs!(the_public_log_is_replayed);
async fn the_public_log_is_replayed(site: Site) {
    let Some(data) = shared_data() else { return };
    let log = format!("{data}/access-logs/elastic-apache.log");
    a_dry_run_predicts_a_replay_and_a_rollback_undoes_it(&site.with(&["--intel-dir", &data]), &log);
}

/// Appends again every record that `topic` holds, last first.
async fn redeliver(log: &dyn Log, topic: Topic) {
    let bounds = log.bounds(topic).await.unwrap();
    let mut reader = log.read(topic, bounds.start.clone()).await.unwrap();
    let mut records = Vec::new();
    while (records.len() as u64) < bounds.count() {
        records.extend(reader.poll(1_000, Duration::from_secs(1)).await.unwrap().into_iter().map(|entry| entry.record));
    }
    records.reverse();
    log.append(topic, records).await.unwrap();
}

on_both_logs!(a_replay_keeps_to_its_range_and_outlasts_redelivery_and_a_rebuild);
async fn a_replay_keeps_to_its_range_and_outlasts_redelivery_and_a_rebuild(site: Site) {
    let server = site.serve();
    let other = site.json(&["project", "create", "Other"]);
    let log: String = (0..10).map(|n| log_line("192.0.2.1", n * 60, "/", 200, "curl/8.5")).collect();
    for project in [&server.project, other["id"].as_str().unwrap()] {
        site.run(&["import", site.write("a.log", &log), "--project", project]);
        site.run(&with_strict(&["policy", "set", "--project", project]));
    }
    let range = ["--from", "2026-03-01T00:02:00Z", "--to", "2026-03-01 00:05", "--project", &server.project];
    assert_eq!(site.json(&[&["replay"], &range[..]].concat())["changed"], 3);
    let blocked =
        "SELECT project_id, groupArraySorted(9)(line) FROM observations WHERE decision = 'block' GROUP BY ALL";
    assert_eq!(site.sql(blocked), format!("{}\t[3,4,5]", server.project));
    let replayed = site.sql(EVERYTHING);
    assert!(server.process.terminate());

    redeliver(site.log().await.as_ref(), Topic::Scored).await;
    assert_eq!(site.sql(EVERYTHING), replayed);

    fs::remove_dir_all(site.path("formshield-data/clickhouse")).unwrap();
    let _server = site.serve();
    assert_eq!(site.sql("SELECT count() FROM observations"), "0");
    assert_eq!(site.json(&["rebuild"]), json!({"total": 46, "missing": 0}));
    assert_eq!(site.sql(EVERYTHING), replayed);
}

on_both_logs!(only_re_enrichment_looks_anything_up_and_its_facts_stay);
async fn only_re_enrichment_looks_anything_up_and_its_facts_stay(site: Site) {
    let dns = MockDns::start().await.unwrap();
    dns.host("spider-1.yandex.com", "203.0.113.1".parse().unwrap());
    let log = log_line("203.0.113.1", 0, "/", 200, "Mozilla/5.0 (compatible; YandexBot/3.0; +http://yandex.com/bots)");
    site.run(&["import", site.write("a.log", log + &calm_log(5))]);

    let site = site.with(&["--dns", &dns.addr().to_string()]);
    let server = site.serve();
    let changed = |args: &[&str]| site.json(args)["changed"].clone();
    assert_eq!((changed(&["replay"]), dns.queries()), (json!(0), 0));
    assert_eq!(changed(&["replay", "--re-enrich", "--dry-run"]), 1);
    let yandex = "SELECT bot_verified, decision FROM observations WHERE bot_id IS NOT NULL";
    assert!(site.sql(yandex).ends_with("review"));
    assert_eq!(changed(&["replay", "--re-enrich"]), 1);
    site.run(&["policy", "set", "--block", "0.9"]);
    assert!(server.process.terminate());

    redeliver(site.log().await.as_ref(), Topic::Enriched).await;
    let _server = site.serve();
    let report = site.json(&["replay"]);
    assert_eq!(json!([report["total"], report["changed"]]), json!([6, 0]));
    assert_eq!(site.sql(yandex), "true\tallow");
}

on_both_logs!(a_replay_goes_on_after_kill_9);
async fn a_replay_goes_on_after_kill_9(site: Site) {
    let server = site.serve();
    site.run(&["import", site.write("a.log", calm_log(30_000))]);
    site.run(&["policy", "set", "--review", "0.05"]);
    let mut command = Process(site.command(&["replay"]).spawn().unwrap());
    let local: Value = serde_json::from_slice(&fs::read(site.path("formshield-data/local.json")).unwrap()).unwrap();
    let phase = async || {
        answer(server.get("/admin/v1/jobs").bearer_auth(local["admin_token"].as_str().unwrap())).await.1["data"][0]["phase"].clone()
    };
    while !matches!(phase().await.as_str(), Some("writing" | "storing")) {
        assert!(command.0.try_wait().unwrap().is_none(), "the replay ended unseen");
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    drop((server, command));

    let _server = site.serve();
    site.settle();
    assert_eq!(site.sql("SELECT decision, count() FROM observations GROUP BY ALL"), "review\t30000");
}

#[test]
fn a_replay_says_how_much_the_log_no_longer_holds_and_refuses_a_bad_range() {
    let site = Site::new();
    site.run(&["import", site.write("a.log", calm_log(4))]);
    let log = rusqlite::Connection::open(site.path("formshield-data/log.sqlite")).unwrap();
    log.execute("DELETE FROM batches WHERE topic = 'enriched'", []).unwrap();
    drop(log);

    let _server = site.serve();
    site.run(&["import", site.write("a.log", calm_log(6))]);
    let report = site.json(&["replay"]);
    assert_eq!(json!([report["total"], report["missing"]]), json!([2, 4]));
    assert!(site.run(&["replay", "--dry-run"]).contains("no longer holds the hits of 4"));
    assert!(site.refusal(&["replay", "--from", "lately"]).contains("`from`: \"lately\" is not a time"));
    assert!(site.refusal(&["replay", "--from", "1d", "--to", "2d"]).contains("before"));
    assert!(site.refusal(&["replay", "--review", "0.2"]).contains("--dry-run"));
    assert!(site.refusal(&["replay", "--dry-run", "--block", "80"]).contains("0.8"));
}

on_both_logs!(a_bad_record_becomes_one_dead_letter_that_can_be_sent_round);
async fn a_bad_record_becomes_one_dead_letter_that_can_be_sent_round(site: Site) {
    site.run(&["import", site.write("a.log", calm_log(1))]);
    let garbage = Record { key: "k".into(), value: "garbage".into(), timestamp_ms: schemas::time::now_ms() };
    site.log().await.append(Topic::Enriched, vec![garbage]).await.unwrap();
    let _server = site.serve();
    assert_eq!(site.json(&["replay"])["total"], 1);
    assert_eq!(site.json(&["status"])["dead_letters"], 1);
    assert!(site.run(&["dead-letters", "list"]).contains("not an Avro"));
    assert_eq!(site.json(&["dead-letters", "retry"]), json!({"retried": 1, "failed_again": 1}));
}
