use std::sync::Arc;

use schemas::*;
use stream::{EmbeddedLog, Entry, Log, Record, Topic};

use super::{History, Memory, ProfileOf, StageMemory};

fn in_network(asn: Option<u32>) -> ProfileOf {
    Arc::new(move |_| IpFacts { asn, ..IpFacts::default() })
}

fn with_token(hit: Hit) -> Hit {
    let token = TokenClaim { state: TokenState::Valid, id: "t".into(), started_at: Some(1_000) };
    Hit { beacon: Some(Box::new(Beacon { token, ..Beacon::default() })), ..hit }
}

#[tokio::test]
async fn a_restart_a_redelivery_and_a_gap_give_the_counts_of_one_straight_run() {
    let dir = tempfile::tempdir().unwrap();
    let log = Arc::new(EmbeddedLog::open(&dir.path().join("log")).unwrap());
    let hit = |n: i64| {
        let (ip, user_agent) = (Some([192, 0, 2, (n % 3) as u8].into()), Some((n / 100).to_string()));
        let (id, at) = (n.to_string(), n / 2 * 1_000);
        with_token(Hit { id, ip, user_agent, occurred_at: at, received_at: at, trusted: true, ..Hit::default() })
    };
    let hits: Vec<Hit> = (0..300).map(hit).collect();
    let mut records: Vec<Record> = hits.iter().map(|hit| Record::of_hit(hit).unwrap()).collect();
    const DAMAGED: usize = 210;
    records[DAMAGED].value = "not a hit".into();
    log.append(Topic::Hits, records.clone()).await.unwrap();

    let gist = |history: History| (history.counts.rates, history.token_clients);
    let mut straight = Memory::new(in_network(None));
    let count = |(offset, hit)| (offset != DAMAGED).then(|| gist(straight.observe(0, hit)));
    let expected: Vec<_> = hits.iter().enumerate().map(count).collect();
    assert_eq!(expected[299].map(|(rates, clients)| (clients, rates.hits_1m)), Some((3, 40)));

    let mut memory = StageMemory::new(log, in_network(None), Some("enrich".into()));
    for offset in [150..200, 100..DAMAGED, DAMAGED + 1..220, 280..300, 0..5].into_iter().flatten() {
        let entry = Entry { partition: 0, offset: offset as i64, record: records[offset].clone() };
        memory.catch_up(&entry).await.unwrap();
        assert_eq!(Some(gist(memory.observe(&entry, &hits[offset]))), expected[offset], "at offset {offset}");
    }
}

#[test]
fn a_token_counts_clients_and_not_a_phones_networks() {
    let counts = |minutes_apart: i64, asn: Option<u32>, agent: fn(u8) -> u8| {
        let mut memory = Memory::new(in_network(asn));
        [0, 1, 2, 3, 4, 0].map(|n: u8| {
            let (ip, user_agent) = (Some([203, 0, 113, n].into()), Some(agent(n).to_string()));
            let received_at = 1 + i64::from(n) * minutes_apart * 60_000;
            memory.observe(0, &with_token(Hit { ip, user_agent, received_at, ..Hit::default() })).token_clients
        })
    };
    assert_eq!(counts(1, None, |_| 0), [1, 1, 1, 2, 3, 1]);
    assert_eq!(counts(1, Some(64_500), |n| n), [1, 2, 3, 4, 5, 1]);
    assert_eq!(counts(1, Some(64_500), |_| 0), [1; 6]);
    assert_eq!(counts(20, None, |_| 0), [1; 6]);

    let mut forged = with_token(Hit::default());
    forged.beacon.as_mut().unwrap().token.state = TokenState::Invalid;
    assert_eq!(Memory::new(in_network(None)).observe(0, &forged).token_clients, 0);
}

#[test]
fn a_session_has_its_recorded_hits_of_the_last_minute() {
    let mut memory = Memory::new(in_network(None));
    let session = Some(Box::new(Session { id: Some("ses_1".into()), account: None }));
    let view = Hit { project_id: "p".into(), source: Source::Beacon, session, ..Hit::default() };
    let unanswered = Hit { id: "check".into(), source: Source::Check, received_at: 9, ..view.clone() };
    let answered = Hit { inline_answer: Some(Box::default()), ..unanswered.clone() };
    for hit in [&view, &unanswered, &answered, &view] {
        memory.observe(0, hit);
    }
    let hits = |project, now| Vec::from_iter(memory.session_visits(project, now).iter().filter_map(|it| it.hit()));
    assert_eq!(hits("p", 60_000), [view, answered.clone()]);
    assert_eq!(hits("p", 60_001), [answered]);
    assert_eq!(hits("another", 0), []);
}
