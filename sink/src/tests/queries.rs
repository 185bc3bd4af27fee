use schemas::{Decision, IpFlag, LogLine};

use super::*;
use crate::{BotCount, DecisionCounts, ImportSummary, Impostor, ReasonCount, testing::TestServer};

#[tokio::test]
async fn stored_ids_count_once_within_their_project_and_times() {
    let test = TestServer::start().await;
    let mut ids: Vec<_> = (0..4_999).map(|n| format!("imp_{n:064}")).collect();
    ids.push(HOSTILE.to_owned());
    let mut rows: Vec<_> = ids[1_000..].iter().map(|id| scored(id)).collect();
    rows[0].hit.occurred_at -= 1;
    rows[1].hit.occurred_at += 1;
    rows[2].hit.project_id = HOSTILE.to_owned();
    put(&test.store, &rows).await;
    put(&test.store, &rows[..10]).await;

    let stored = async |project, from, to| test.store.count_stored(project, &ids, from, to).await.unwrap();
    assert_eq!(stored(PROJECT, MAY_2015, MAY_2015).await, 3_997);
    assert_eq!(stored(PROJECT, MAY_2015 - 1, MAY_2015 + 1).await, 3_999);
    assert_eq!(stored(PROJECT, i64::MIN, i64::MAX).await, 3_999);
    assert_eq!(stored(HOSTILE, 0, i64::MAX).await, 1);
    assert_eq!(stored("' OR 1 OR '", 0, i64::MAX).await, 0);
    assert_eq!(test.store.count_stored(PROJECT, &[], 0, i64::MAX).await.unwrap(), 0);
}

fn line(import_id: &str, number: i64, ip: &str) -> Scored {
    let mut row = scored(&format!("{import_id}/{number}"));
    row.hit.log_line = Some(LogLine { import_id: import_id.into(), number, cut: false });
    row.hit.occurred_at += number;
    row.hit.ip = ip.parse().ok();
    row
}

fn claim(number: i64, ip: &str, evidence: BotEvidence) -> Scored {
    let mut row = line("log_a", number, ip);
    make_googlebot(&mut row, evidence);
    row.verdict.reasons.push("ua_bot".into());
    if evidence == BotEvidence::OutsideRanges {
        row.verdict.decision = Decision::Block;
        row.verdict.reasons.push("bot:spoofed:googlebot".into());
        row.facts.ip.country = Some("BR".into());
    }
    row
}

#[tokio::test]
async fn a_summary_covers_its_logs_once() {
    let test = TestServer::start().await;
    let mut rows = vec![
        line("log_a", 1, "192.0.2.1"),
        claim(2, "192.0.2.2", BotEvidence::InRanges),
        claim(3, "192.0.2.2", BotEvidence::InRanges),
        claim(4, "192.0.2.3", BotEvidence::OutsideRanges),
        claim(5, "192.0.2.3", BotEvidence::OutsideRanges),
        claim(6, "192.0.2.4", BotEvidence::CdnEdge),
        line(HOSTILE, 7, "unknown"),
        line("log_other", 8, "192.0.2.9"),
        scored("report"),
    ];
    rows[5].facts.ip.flags.push(IpFlag::Cdn);
    rows[6].facts.agent = Arc::new(AgentFacts { bot_kind: Some("monitor".into()), ..Default::default() });
    rows[6].verdict.decision = Decision::Review;
    put(&test.store, &rows).await;
    put(&test.store, &rows).await;

    let logs = ["log_a".to_owned(), HOSTILE.to_owned()];
    let googlebot = BotCount {
        name: "Googlebot".into(),
        kind: "search_crawler".into(),
        hits: 5,
        verified: 2,
        spoofed: 2,
        unverified: 1,
        named: true,
        evidence: Some(BotEvidence::CdnEdge),
    };
    let monitor =
        BotCount { name: "monitor".into(), kind: "monitor".into(), hits: 1, unverified: 1, ..Default::default() };
    let (ip, bot_name, country) = ("192.0.2.3".into(), "Googlebot".into(), Some("BR".into()));
    let reason = |reason: &str, hits| ReasonCount { reason: reason.into(), hits };
    let expected = ImportSummary {
        total: 7,
        addresses: 4,
        first_ms: MAY_2015 + 1,
        last_ms: MAY_2015 + 7,
        decisions: DecisionCounts { allow: 4, review: 1, block: 2 },
        people: 1,
        browsers: 0,
        suspected: 0,
        bots: vec![googlebot, monitor],
        impostors: vec![Impostor { ip, bot_name, hits: 2, as_org: None, country, first_line: 4 }],
        impostor_hits: 2,
        reasons: vec![reason("ua_bot", 5), reason("bot:spoofed:googlebot", 2)],
        cdn_edge_hits: 1,
    };
    assert_eq!(test.store.import_summary(PROJECT, &logs).await.unwrap(), expected);
    assert_eq!(test.store.import_summary("prj_b", &logs).await.unwrap(), ImportSummary::default());
    assert_eq!(test.store.import_summary(PROJECT, &[]).await.unwrap(), ImportSummary::default());
}
