use schemas::RateFacts;

use super::*;
use crate::memory::rates::Rates;

fn alone(path: &str, status: Option<u16>) -> RateFacts {
    Rates::default().observe(&answered(status, visit(0, path)))
}

#[test]
fn assets_and_calls_of_scripts_are_no_pages() {
    for path in [
        "/app.CSS?v=3",
        "/static/chunk",
        "/_next/image?url=%2Fa&w=64",
        "/thumb.php?src=a.jpg",
        "/api/messages?since=4",
        "/wp-admin/admin-ajax.php",
        "/pricing?_rsc=1x",
    ] {
        let facts = alone(path, Some(404));
        assert_eq!((facts.hits_1m, facts.pages_1m, facts.errors_10m, facts.is_probe), (1, 0, 0, false), "{path}");
    }
    for path in ["", "/", "/about/", "/a.html?b=c", "/wp-content/x.php", "/statics", "/日本語", "/%", "/%ff"] {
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
    let facts = paths.map(|path| rates.observe(&answered(None, visit(0, path))));
    assert_eq!(facts.map(|facts| facts.probes_10m), [0, 0, 3, 3, 4]);
    assert_eq!(facts.map(|facts| facts.is_probe), [false, false, true, true, true]);
}
