use std::net::IpAddr;

use super::*;
use crate::lookups::mock::BOOTSTRAP;

fn ip(text: &str) -> IpAddr {
    text.parse().unwrap()
}

#[tokio::test]
async fn a_domain_takes_mail_by_its_mx_or_else_its_address() {
    let (dns, lookups) = with_dns("", true).await;
    dns.mx("mx.test", 10, "in.mx.test").mx("null.test", 0, ".").address("null.test", ip("192.0.2.1"));
    dns.address("v4.test", ip("192.0.2.1")).address("v6.test", ip("2001:db8::1")).txt("bare.test", "parked");
    for (domain, takes_mail) in [
        ("mx.test", true),
        ("null.test", false),
        ("v4.test", true),
        ("v6.test", true),
        ("bare.test", false),
        ("gmail.con", false),
    ] {
        let facts = facts(&lookups, &format!("ann@{domain}")).await;
        assert_eq!((facts.deliverable, facts.reserved), (Some(takes_mail), false), "{domain}");
    }
}

#[tokio::test]
async fn an_international_domain_and_its_punycode_get_the_same_answer() {
    let (dns, lookups) = with_dns("", true).await;
    dns.mx("xn--bcher-kva.example", 10, "in.shop.test");
    let unicode = facts(&lookups, "ann@bücher.example").await;
    assert_eq!(unicode.deliverable, Some(true));
    assert_eq!(unicode, facts(&lookups, "ann@xn--bcher-kva.example").await);
}

#[tokio::test]
async fn reserved_names_are_unknown_and_large_providers_need_no_look_up() {
    let (dns, lookups) = with_dns("", true).await;
    dns.mx("example.com", 0, ".");
    let unknown = async |text| {
        let facts = facts(&lookups, text).await;
        assert_eq!((facts.valid, facts.reserved, facts.deliverable), (true, true, None), "{text}");
    };
    for text in ["john@example.com", "a@mail.example.org", "example.net", "a@b.invalid", "a@localhost"] {
        unknown(text).await;
    }
    let gmail = facts(&lookups, "ann@gmail.com").await;
    assert_eq!((gmail.free_provider, gmail.deliverable, dns.queries()), (true, Some(true), 0));
    unknown("a@absent.example").await;
    unknown("a@absent.test").await;
}

#[tokio::test]
async fn services_that_fail_or_never_answer_leave_everything_unknown() {
    let services = MockServices::start().await.unwrap();
    let table = format!("blocklists = ['dbl.test']\nrdap_url = '{}'", services.url("/rdap"));
    let (dns, lookups) = with_dns(&table, false).await;
    dns.fail("broken.com").fail("broken.com.dbl.test");
    services.can("/rdap/domain/broken.com", 429, "");
    let failed = lookups.email("ann@broken.com", ample()).await;
    dns.set_silent(true);
    services.set_hanging(true);
    for (facts, unanswered) in [failed, lookups.email("ann@shop.com", soon()).await] {
        assert_eq!(
            (facts.valid, facts.deliverable, facts.blacklisted, facts.domain_age_days),
            (true, None, None, None)
        );
        assert_eq!(unanswered, ["mx", "rdap", "dnsbl"]);
    }
}

#[tokio::test]
async fn only_a_blocklists_listing_codes_are_listings() {
    let (dns, lookups) = with_dns("rdap = false\nblocklists = ['one.test', 'two.test']", false).await;
    for (number, (code, listed)) in (0..).zip([
        ("127.0.1.2", Some(true)),
        ("127.0.0.64", Some(true)),
        ("127.0.1.102", Some(false)),
        ("127.255.255.254", None),
        ("127.0.1.255", None),
        ("127.0.0.1", None),
        ("192.0.2.1", None),
    ]) {
        dns.address(&format!("shop{number}.co.uk.two.test"), ip(code));
        let (facts, unanswered) = lookups.email(&format!("a@mail.shop{number}.co.uk"), ample()).await;
        assert_eq!((facts.blacklisted, unanswered == ["dnsbl"]), (listed, listed.is_none()), "{code}");
    }
    assert_eq!(facts(&lookups, "a@unlisted.com").await.blacklisted, Some(false));
}

#[tokio::test]
async fn offline_asks_no_blocklist_and_no_registry_from_a_bootstrap_file() {
    let (services, dir) = (MockServices::start().await.unwrap(), TempDir::new().unwrap());
    let file = dir.path().join("dns.json");
    std::fs::write(&file, format!("\u{feff}{{\"services\": [[[\"COM\"], [{:?}]]]}}", services.url("/rdap"))).unwrap();
    services.register("shop.com", 3);
    for (offline, expected) in [(true, (None, None)), (false, (Some(false), Some(3)))] {
        let (_dns, lookups) = with_dns(&format!("blocklists = ['dbl.test']\nrdap_bootstrap = {file:?}"), offline).await;
        let facts = facts(&lookups, "a@shop.com").await;
        assert_eq!((facts.blacklisted, facts.domain_age_days), expected);
    }
}

#[tokio::test]
async fn the_age_is_the_registrable_domains_and_is_asked_once() {
    let (services, lookups) = with_services("").await;
    services.register("shop.co.uk", 400).register("future.com", -9);
    let undated = r#"{"events": [{"eventAction": "expiration", "eventDate": "2020-01-01T00:00:00Z"}]}"#;
    services.can("/rdap/domain/undated.com", 200, undated);
    for text in ["a@mail.shop.co.uk", "b@shop.co.uk"] {
        assert_eq!(facts(&lookups, text).await.domain_age_days, Some(400));
    }
    for text in ["a@absent.com", "a@undated.com", "a@future.com", "a@no-registry.de"] {
        assert_eq!(facts(&lookups, text).await.domain_age_days, None, "{text}");
    }
    assert_eq!([BOOTSTRAP, "/rdap/domain/shop"].map(|path| services.received(path).len()), [1, 1]);
}

#[tokio::test]
async fn a_registrys_redirects_and_answers_are_bounded() {
    let (services, lookups) = with_services("").await;
    let other = MockServices::start().await.unwrap();
    let dated = r#"{"events": [{"eventAction": "registration", "eventDate": "2001-02-03T04:05:06"}]}"#;
    services.can("/rdap/domain/moved.com", 301, "/new").can("/new", 200, dated);
    assert!(facts(&lookups, "moved.com").await.domain_age_days > Some(9_000));

    services.can("/rdap/domain/loop.com", 302, "/rdap/domain/loop.com");
    services.can("/rdap/domain/away.com", 302, &other.url("/"));
    services.can("/rdap/domain/huge.com", 200, &(" ".repeat(2 << 20) + dated));
    services.can("/rdap/domain/page.com", 200, "<html>");
    for domain in ["loop.com", "away.com", "huge.com", "page.com"] {
        assert_eq!(lookups.email(domain, ample()).await.1, ["rdap"], "{domain}");
    }
    assert_eq!((services.received("/rdap/domain/loop").len(), other.received("/").len()), (4, 0));
}

#[tokio::test]
async fn ianas_bootstrap_and_a_real_registrys_answer_are_read() {
    let Some(dir) = test_needs::shared("data/email") else { return };
    let google = std::fs::read_to_string(dir.join("rdap-domain-google.com.json")).unwrap();
    let (services, lookups) = with_services("").await;
    let bootstrap = std::fs::read_to_string(dir.join("rdap-bootstrap-dns.json")).unwrap();
    // Every registry is moved onto the mock.
    let here = services.url("/");
    services.can(BOOTSTRAP, 200, &bootstrap.replace("http://", &here).replace("https://", &here));
    services.can("/rdap.verisign.com/com/v1/domain/google.com", 200, &google);
    let days = (schemas::time::now_ms() - 874_296_000_000) / schemas::time::DAY_MS;
    assert_eq!(facts(&lookups, "a@google.com").await.domain_age_days.map(i64::from), Some(days));
}

#[tokio::test]
async fn after_a_429_the_registry_is_asked_about_no_other_domain_for_a_while() {
    let (services, lookups) = with_services("").await;
    services.register("one.com", 3).register("three.com", 3);
    assert_eq!(facts(&lookups, "ann@one.com").await.domain_age_days, Some(3));
    let path = services.received("").pop().unwrap().path;
    services.can(&path.replace("one", "two"), 429, "");
    for address in ["ann@two.com", "ann@three.com"] {
        assert_eq!(lookups.email(address, ample()).await.1, ["rdap"]);
    }
    assert!(services.received(&path.replace("one", "three")).is_empty());
}
