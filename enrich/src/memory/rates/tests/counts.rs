use std::{collections::HashSet, net::Ipv4Addr};

use proptest::prelude::*;
use schemas::{HitKind, RateFacts};

use super::*;
use crate::memory::rates::{Rates, counter::MAX_HITS_1M};

fn stranger(n: u32, hit: Hit) -> Hit {
    Hit { ip: Some(Ipv4Addr::from_bits(n).into()), ..hit }
}

#[test]
fn a_client_is_an_address_or_a_64_within_one_project() {
    let mut rates = Rates::default();
    let mut hits = |hit| rates.rates_of(&hit).hits_1m;
    assert_eq!(["2001:db8::1", "2001:db8::2", "2001:db8:0:1::1"].map(|ip| hits(line(ip, 0, "/"))), [1, 2, 1]);
    assert_eq!(hits(Hit { project_id: "prj_2".into(), ..line("2001:db8::1", 0, "/") }), 1);
    assert_eq!(rates.rates_of(&line("", 0, "/.env")), RateFacts { is_probe: true, ..RateFacts::default() });
}

#[test]
fn a_visit_that_comes_in_three_ways_counts_once() {
    let mut rates = Rates::default();
    for visits in 1..=5 {
        for source in [Source::Beacon, Source::Report, Source::Import] {
            assert_eq!(rates.rates_of(&Hit { source, ..visit(0, "/") }).pages_1m, visits);
        }
    }
}

#[test]
fn a_post_in_a_log_is_no_known_form() {
    let mut rates = Rates::default();
    let mut submit = |source, path| {
        let facts = rates.rates_of(&Hit { source, kind: HitKind::FormSubmit, ..visit(0, path) });
        (facts.submissions_1m, facts.forms_1m)
    };
    assert_eq!(submit(Source::Import, "/graphql"), (0, 0));
    assert_eq!(submit(Source::Import, "/contact.php"), (1, 0));
    assert_eq!(submit(Source::Import, "/api/login"), (2, 0));
    assert_eq!(submit(Source::Check, "/api/orders"), (2, 1));
}

#[test]
fn untrusted_hits_count_only_for_other_untrusted_hits() {
    let mut rates = Rates::default();
    let mut report = |trusted, path| {
        let facts = rates.rates_of(&Hit { source: Source::Report, trusted, ..visit(0, path) });
        (facts.hits_1m, facts.probes_10m)
    };
    assert_eq!(["/.env", "/.git/HEAD", "/.aws/config"].map(|path| report(false, path)), [(1, 1), (2, 2), (3, 3)]);
    assert_eq!(report(true, "/"), (1, 0));
}

#[test]
fn an_old_log_beside_live_traffic_has_counts_of_its_own() {
    let mut rates = Rates::default();
    for n in 1..=50 {
        assert_eq!([n, n - 300_000_000].map(|second| rates.rates_of(&visit(second, "/")).hits_1m), [n as u16; 2]);
    }
    for occurred_at in [i64::MIN, -1, i64::MAX] {
        assert_eq!(rates.rates_of(&Hit { occurred_at, ..visit(0, "/") }).hits_1m, 1);
    }
}

#[test]
fn one_flood_levels_off_and_pushes_nobody_out() {
    let mut rates = Rates::default();
    rates.rates_of(&visit(0, "/"));
    for n in 0..150_000 {
        let hits = rates.rates_of(&line("192.0.2.66", n / 1_000, "/")).hits_1m;
        assert!((n.min(3_000)..=i64::from(MAX_HITS_1M) + 1).contains(&hits.into()), "{hits} at {n}");
    }
    assert_eq!(rates.rates_of(&visit(150, "/")).pages_10m, 2);
}

#[test]
fn memory_is_bounded_and_neither_imports_nor_reports_push_out_live_counts() {
    let mut rates = Rates::default();
    let live = || Hit { source: Source::Beacon, ..visit(0, "/") };
    let mut crowd = |source, trusted| {
        let count = rates.rates_of(&live()).hits_1m;
        for n in 0..86_000 {
            rates.rates_of(&stranger(n, Hit { source, trusted, ..answered(Some(404), visit(0, "/.env")) }));
        }
        count
    };
    assert_eq!([crowd(Source::Import, true), crowd(Source::Report, false), crowd(Source::Beacon, true)], [1, 2, 3]);
    assert!(rates.bytes() < 36 << 20, "{} bytes", rates.bytes());
}

proptest! {
    #[test]
    fn counts_equal_a_plain_recount_in_any_order_and_a_repeated_id_gets_its_first(
        lines in prop::collection::vec((0..1_500_i64, 0..6_usize, any::<bool>()), 1..120),
    ) {
        const PATHS: [&str; 6] = ["/", "/a", "/b", "/a.css", "/.env", "/.git/config"];
        let hit = |&(second, path, found): &(i64, usize, bool)| {
            answered(Some(if found { 200 } else { 404 }), visit(second, PATHS[path]))
        };
        let hits: Vec<Hit> = lines.iter().map(hit).collect();
        let mut rates = Rates::default();
        let given: Vec<RateFacts> = hits.iter().map(|hit| rates.rates_of(hit)).collect();
        for (index, facts) in given.iter().enumerate() {
            let within = |seconds| {
                let now = lines[index].0;
                lines[..=index].iter().filter(move |line| (0..seconds).contains(&(now - line.0)))
            };
            let pages = |seconds| within(seconds).filter(|line| line.1 != 3);
            let distinct = |paths: HashSet<usize>| paths.len() as u16;
            let expected = RateFacts {
                hits_1m: within(60).count() as u16,
                pages_1m: pages(60).count() as u16,
                pages_10m: pages(600).count() as u16,
                errors_10m: pages(600).filter(|line| !line.2).count() as u16,
                missing_10m: distinct(pages(600).filter(|line| !line.2).map(|line| line.1).collect()),
                probes_10m: distinct(within(600).map(|line| line.1).filter(|path| *path > 3).collect()),
                is_probe: lines[index].1 > 3,
                ..RateFacts::default()
            };
            prop_assert_eq!(*facts, expected);
            prop_assert_eq!(rates.rates_of(&hits[index]), expected);
        }
    }
}
