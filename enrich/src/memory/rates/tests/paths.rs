use schemas::RateFacts;

use super::*;
use crate::memory::rates::Rates;

fn alone(path: &str, status: Option<u16>) -> RateFacts {
    Rates::default().rates_of(&answered(status, visit(0, path)))
}

#[test]
fn assets_and_calls_of_scripts_are_no_pages() {
    for path in [
        "/app.CSS?v=3",
        "/static/chunk",
        "/_next/image?url=%2Fa&w=64",
        "/api/messages?since=4",
        "/wp-admin/admin-ajax.php",
    ] {
        let facts = alone(path, Some(404));
        assert_eq!((facts.hits_1m, facts.pages_1m, facts.errors_10m, facts.is_probe), (1, 0, 0, false), "{path}");
    }
    for path in [
        "",
        "/",
        "/about/",
        "/a.html?b=c",
        "/wp-content/x.php",
        "/statics",
        "/日本語",
        "/%",
        "/%ff",
        "/static/../a",
        "/a.php/b.css",
    ] {
        assert_eq!(alone(path, Some(404)).errors_10m, 1, "{path}");
    }
}

#[test]
fn no_spelling_or_status_hides_a_probe() {
    for path in [
        "/.env",
        "/app/.ENV.production?x",
        "/%2eenv",
        "/%252Egit%252Fconfig",
        "//.git//HEAD",
        "/cgi-bin/.%2e/.%2e/bin/sh",
        "/static/..%5c..%5cboot.ini",
        "/vendor/phpunit/phpunit/src/Util/PHP/eval-stdin.php",
        "/view?file=..%2F..%2Fetc%2Fpasswd",
        "/view?file=php://filter/resource=index",
        "http://example.org/.env",
    ] {
        assert!([Some(200), Some(404), None].iter().all(|status| alone(path, *status).is_probe), "{path}");
    }
}

#[test]
fn pages_that_people_read_are_no_probes() {
    for path in [
        "/blog/phpunit-tips",
        "/environment",
        "/search?q=/etc/passwd",
        "/login?next=../account",
        "/ann/shop/blob/main/.env.example",
        "/ann/shop.git/info/refs",
        "/.well-known/security.txt",
    ] {
        assert!(!alone(path, Some(200)).is_probe, "{path}");
    }
}

#[test]
fn a_door_is_a_probe_only_where_the_site_turns_it_away() {
    for path in ["/wp-login.php?action=register", "/blog/wp-admin/", "/xmlrpc.php", "/phpMyAdmin/"] {
        let statuses = [Some(404), Some(403), Some(200), Some(302), Some(401), Some(429), Some(500), None];
        let probes: Vec<_> = statuses.into_iter().filter(|status| alone(path, *status).is_probe).collect();
        assert_eq!(probes, [Some(404), Some(403)], "{path}");
    }
    assert!(!alone("/wp-admin/post.php?post=1", Some(403)).is_probe);
}

#[test]
fn doors_with_no_status_count_beside_a_hard_probe_and_each_path_once() {
    let mut rates = Rates::default();
    let paths = ["/wp-login.php", "/xmlrpc.php", "/.env", "/%2EENV?again", "/phpmyadmin"];
    let facts = paths.map(|path| rates.rates_of(&answered(None, visit(0, path))));
    assert_eq!(facts.map(|facts| facts.probes_10m), [0, 0, 3, 3, 4]);
    assert_eq!(facts.map(|facts| facts.is_probe), [false, false, true, true, true]);
}

#[test]
fn what_a_page_loads_is_no_page_but_a_scraper_gains_little_by_saying_so() {
    let claims: [fn(Hit) -> Hit; 4] = [
        |hit| Hit { fetch_dest: Some("image".into()), ..hit },
        |hit| Hit { query_marks: vec![schemas::QueryMark::Script], ..hit },
        |hit| Hit { path: format!("{}?src=a.jpg", hit.path), ..hit },
        |hit| Hit { referrer: "https://shop.example/".into(), ..hit },
    ];
    for (kind, claim) in claims.into_iter().enumerate() {
        let pages = |opened: bool, count: i64| {
            let mut rates = Rates::default();
            opened.then(|| rates.rates_of(&visit(0, "/")));
            (0..count).map(|n| rates.rates_of(&claim(visit(n / 20, &format!("/item/{n}")))).pages_1m).last().unwrap()
        };
        assert!(pages(true, 150) <= 2, "{kind}");
        assert_eq!(pages(true, 400), 201, "{kind}");
        // In a log, the first request with a referrer is a page like any other.
        assert_eq!(pages(false, 150), if kind == 3 { 1 } else { 150 }, "{kind}");
    }
    let mut rates = Rates::default();
    let clicks = (0..5).map(|n| rates.rates_of(&claims[3](visit(n * 5, "/item"))).pages_1m);
    assert_eq!(clicks.last(), Some(5));
    let navigation = Hit { fetch_dest: Some("document".into()), ..visit(30, "/item?_rsc=1") };
    assert_eq!(rates.rates_of(&navigation).pages_1m, 6);
}

#[test]
fn a_services_requests_are_counted_apart_from_their_clients_others() {
    let mut rates = Rates::default();
    let synced = (0..40).map(|n| rates.counts_of(&visit(0, &format!("/dav/{}/.git/HEAD", n % 20)))).last().unwrap();
    assert_eq!(
        (synced.service_use.hits_1m, synced.service_use.paths_10m, synced.rates),
        (40, 20, RateFacts::default())
    );
    assert_eq!(rates.counts_of(&visit(0, "/feed")).service_use.hits_1m, 1);
    assert_eq!(rates.rates_of(&visit(0, "/")).hits_1m, 1);
}
