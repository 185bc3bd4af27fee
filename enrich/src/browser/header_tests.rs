use schemas::{Facts, HeaderTell, HeaderTell::*, Hit, Source};

use crate::bot::{Classifier, Registry};

const CHROME: &str =
    "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36";
const FIREFOX: &str = "Mozilla/5.0 (X11; Linux x86_64; rv:135.0) Gecko/20100101 Firefox/135.0";
const NAVIGATION: [(&str, &str); 9] = [
    ("sec-ch-ua", r#""Google Chrome";v="131", "Chromium";v="131", "Not_A Brand";v="24""#),
    ("sec-ch-ua-platform", r#""Windows""#),
    ("user-agent", CHROME),
    ("accept", "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8"),
    ("sec-fetch-site", "none"),
    ("sec-fetch-mode", "navigate"),
    ("sec-fetch-dest", "document"),
    ("accept-encoding", "gzip, deflate, br, zstd"),
    ("accept-language", "nl"),
];

fn facts_of(agent: &str) -> Facts {
    static CLASSIFIER: std::sync::LazyLock<Classifier> =
        std::sync::LazyLock::new(|| Classifier::new(Registry::new(Vec::new()).unwrap().into()));
    Facts { agent: CLASSIFIER.classify(agent).facts, ..Facts::default() }
}

/// Of Chrome's navigation with `changes`. An empty value takes a header out, and a name after `:` is the caller's word.
fn tells(changes: &[(&str, &str)]) -> Vec<HeaderTell> {
    let mut headers = [&[(":all", "all"), (":scheme", "https")], &NAVIGATION[..]].concat();
    for change in changes {
        match headers.iter_mut().find(|(name, _)| *name == change.0) {
            Some(header) => *header = *change,
            None => headers.push(*change),
        }
    }
    headers.retain(|(_, value)| !value.is_empty());
    let value = |wanted: &str| headers.iter().find(|(name, _)| *name == wanted).map(|(_, value)| *value);
    let (visitor_headers, scheme, tls_ciphers) = (value(":all"), value(":scheme"), value(":ciphers").map(Into::into));
    let forwarding = ingest::visitor::Forwarding { visitor_headers, scheme, tls_ciphers, ..Default::default() };
    let hit = Hit {
        source: Source::Decide,
        user_agent: value("user-agent").map(Into::into),
        fetch_dest: value("sec-fetch-dest").map(Into::into),
        visitor: ingest::visitor::keep(headers.iter().copied(), &forwarding),
        ..Hit::default()
    };
    let mut facts = facts_of(value("user-agent").unwrap());
    super::headers::examine(&hit, true, &mut facts);
    facts.visit.header_tells
}

const NO_METADATA: [(&str, &str); 5] = [
    ("sec-fetch-site", ""),
    ("sec-fetch-mode", ""),
    ("sec-fetch-dest", ""),
    ("sec-ch-ua", ""),
    ("sec-ch-ua-platform", ""),
];

#[test]
fn each_contradiction_is_named() {
    for (changes, tell) in [
        (&NO_METADATA[..], NoFetchMetadata),
        (&[("accept-language", "")], NoLanguage),
        (&[("accept", "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8")], ForeignAccept),
        (&[("user-agent", FIREFOX), ("sec-ch-ua-platform", "")], ForeignHints),
        (&[("user-agent", &CHROME.replace("131", "133"))], HintsVersion),
        (&[("sec-ch-ua-platform", r#""macOS""#)], HintsPlatform),
        (&[("sec-ch-ua", r#""Chromium";v="131", "Not_A Brand";v="99""#)], ForgedBrand),
        (&[("referer", "https://shop.example/")], ReferrerFromNowhere),
        (&[("sec-fetch-mode", "cors")], ImpossibleFetch),
        (&[("http2-settings", "AAEA")], H2cUpgrade),
    ] {
        assert_eq!((tells(changes), tell.is_contradiction()), (vec![tell], true));
    }
}

#[test]
fn what_real_browsers_and_set_ups_do_is_no_contradiction() {
    let without_metadata = |more: &[(&'static str, &'static str)]| [&NO_METADATA[..], more].concat();
    let old_safari = "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/16.3 Safari/605.1.15";
    for (case, changes, expected) in [
        ("a typed address", vec![], &[][..]),
        ("plain HTTP", without_metadata(&[(":scheme", "http")]), &[]),
        ("TLS that ends before the proxy", vec![(":scheme", "http")], &[]),
        ("a caller that forwards only some", without_metadata(&[(":all", ""), ("accept-language", "")]), &[]),
        ("an old Safari", without_metadata(&[("user-agent", old_safari)]), &[]),
        ("a socket", without_metadata(&[("sec-websocket-version", "13"), ("accept", "")]), &[]),
        ("a media player", without_metadata(&[("range", "bytes=0-"), ("accept", "*/*")]), &[]),
        ("a link in an app", vec![("referer", "android-app://com.example.mail/")], &[]),
        ("a fork", vec![("sec-ch-ua", r#""Brave";v="131", "Chromium";v="131", "Not_A Brand";v="24""#)], &[]),
        ("a CDN's handshake", vec![(":ciphers", "4865:4866"), ("cdn-loop", "cloudflare")], &[]),
        ("a virus scanner's", vec![(":ciphers", "4865:4866")], &[NoTlsGrease]),
        ("no JavaScript", vec![("sec-ch-ua", ""), ("sec-ch-ua-platform", "")], &[NoHints]),
        ("a prefetch", vec![("referer", "https://shop.example/"), ("sec-purpose", "prefetch")], &[ClaimsPrefetch]),
    ] {
        assert_eq!(tells(&changes), expected, "{case}");
        assert!(expected.iter().all(|tell| !tell.is_contradiction()));
    }
}

#[test]
fn an_agent_that_no_browser_sent_is_impossible_and_a_real_one_is_not_wherever_it_is_cut() {
    for agent in [
        CHROME.replace("Mozilla", "Mozlila"),
        CHROME.replace("537.36", "534.2"),
        CHROME.replace("131.0.0.0", "87.0.1234.56"),
        CHROME.replace("NT 10.0", "NT 11.0"),
        FIREFOX.replace("rv:135", "rv:94"),
    ] {
        assert!(facts_of(&agent).agent.is_impossible, "{agent}");
    }
    for agent in
        [CHROME.replace("131.0.0.0", "87.0.4280.88"), FIREFOX.replace("rv:135", "rv:109").replace("135", "115")]
    {
        for end in 0..=agent.len() {
            assert!(!facts_of(&agent[..end]).agent.is_impossible, "{}", &agent[..end]);
        }
    }
}

#[test]
fn a_browsers_age_is_right_within_a_month_or_two() {
    let age = |browser, version, day: &str| {
        crate::bot::version::age_days(browser, version, schemas::time::parse(day, 0).unwrap()).unwrap()
    };
    assert!(age("Chrome", 131, "2025-11-12").abs_diff(365) < 45);
    assert!(age("Firefox", 128, "2025-07-09").abs_diff(365) < 45);
    assert!(age("Safari", 13, "2025-09-19").abs_diff(6 * 365) < 45);
    assert_eq!(age("Chrome", 200, "2026-01-01"), 0);
}
