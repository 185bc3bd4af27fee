use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use schemas::BotEvidence::{self, *};
use schemas::IpFacts;
use schemas::time::DAY_MS;

use super::{REGISTRY, classify, entry, intel_from};
use crate::bot::{BotEntry, verify_by_dns, verify_by_ranges};
use crate::dns::{Dns, mock::MockDns};
use crate::ip::Intel;

const LISTS_DATED: &str = "2026-09-02T00:00:00Z";
const OUTSIDER: &str = "203.0.113.7";

async fn intel() -> Arc<Intel> {
    let dir = tempfile::tempdir().unwrap();
    let lists = ["googlebot", "special-crawlers", "gptbot", "chatgpt-user", "ahrefs", "duckduckbot"];
    for (index, name) in lists.iter().enumerate() {
        let prefixes = [
            serde_json::json!({ "ipv4Prefix": format!("192.0.2.{index}/32") }),
            serde_json::json!({ "ipv6Prefix": format!("2001:db8:{index}::/48") }),
        ];
        let list = serde_json::json!({ "creationTime": LISTS_DATED, "prefixes": prefixes });
        std::fs::write(dir.path().join(format!("{name}.json")), list.to_string()).unwrap();
    }
    intel_from(dir.path()).await
}

/// Judges a hit made `days` after the lists' date.
fn judge(intel: &Intel, bot: &BotEntry, ip: &str, asn: Option<u32>, days: i64) -> BotEvidence {
    let ip = ip.parse().ok();
    let facts = IpFacts { asn, ..ip.map(|ip| intel.facts(ip)).unwrap_or_default() };
    let dated_ms = LISTS_DATED.parse::<jiff::Timestamp>().unwrap().as_millisecond();
    verify_by_ranges(bot, ip, &facts, dated_ms + days * DAY_MS, intel)
}

#[tokio::test]
async fn each_bot_is_judged_by_its_own_lists() {
    let intel = intel().await;
    for (ua, ip, expected) in [
        ("Googlebot/2.1", "192.0.2.0", InRanges),
        ("Googlebot/2.1", "::ffff:192.0.2.0", InRanges),
        ("Googlebot/2.1", "2001:db8::5", InRanges),
        ("Googlebot/2.1", OUTSIDER, OutsideRanges),
        ("Mozilla/5.0 (compatible; Google-InspectionTool/1.0;)", "192.0.2.0", InRanges),
        ("Mozilla/5.0 (compatible; Google-InspectionTool/1.0;)", "192.0.2.1", InRanges),
        ("ChatGPT-User/1.0", "192.0.2.3", InRanges),
        ("GPTBot/1.0", "192.0.2.3", OutsideRanges),
        ("DuckAssistBot/1.2", "192.0.2.5", InRanges),
        ("DuckAssistBot/1.2", OUTSIDER, ListMissing),
        ("Google-Extended", "192.0.2.0", NothingPublished),
        ("Bytespider", OUTSIDER, NothingPublished),
        ("YandexBot/3.0", OUTSIDER, DnsUnavailable),
    ] {
        assert_eq!(judge(&intel, &classify(ua).bot.unwrap(), ip, None, 0), expected, "{ua} from {ip}");
    }
}

#[tokio::test]
async fn an_address_that_says_nothing_accuses_nobody() {
    let intel = intel().await;
    let cases = [("", NoAddress), ("10.1.2.3", PrivateAddress), ("::1", PrivateAddress), ("172.64.0.9", CdnEdge)];
    for bot in ["googlebot", "yandexbot"].map(|id| REGISTRY.get(id).unwrap()) {
        for (ip, expected) in cases {
            assert_eq!(judge(&intel, bot, ip, None, 0), expected, "{ip}");
            assert!(!bot.wants_dns(expected));
        }
    }
}

#[tokio::test]
async fn a_list_from_another_time_accuses_only_where_it_safely_can() {
    let intel = intel().await;
    for (id, asn, days, expected) in [
        ("gptbot", Some(8075), 30, OutsideRanges),
        ("gptbot", Some(8075), -30, OutsideRanges),
        ("gptbot", Some(8075), 31, OperatorNetwork),
        ("gptbot", Some(8075), -31, OperatorNetwork),
        ("gptbot", Some(7922), 400, OutsideRanges),
        ("gptbot", None, -4_000, OutsideRanges),
        ("ahrefsbot", Some(7922), -30, OutsideRanges),
        ("ahrefsbot", Some(7922), -31, OlderThanList),
        ("ahrefsbot", Some(7922), 400, OutsideRanges),
        ("ahrefsbot", Some(16276), 400, OperatorNetwork),
    ] {
        assert_eq!(judge(&intel, REGISTRY.get(id).unwrap(), OUTSIDER, asn, days), expected, "{id} {asn:?} {days}");
    }
}

#[tokio::test]
async fn a_configured_bot_is_judged_by_its_ranges_and_spared_while_a_list_is_missing() {
    let intel = intel().await;
    let own = entry("id = 'shop'\nname = 'Shop'\nranges = ['10.0.0.0/28']");
    assert_eq!(judge(&intel, &own, "10.0.0.9", None, 0), InRanges);
    assert_eq!(judge(&intel, &own, OUTSIDER, None, -400), OutsideRanges);
    let listed = entry("id = 'shop'\nname = 'Shop'\nlists = ['googlebot', 'absent']");
    assert_eq!(judge(&intel, &listed, "192.0.2.0", None, 0), InRanges);
    assert_eq!(judge(&intel, &listed, OUTSIDER, None, 0), ListMissing);
}

#[tokio::test]
async fn reverse_dns_proves_a_bot_and_never_accuses_one() {
    let mock = MockDns::start().await.unwrap();
    let dns = Dns::at(mock.addr()).unwrap().with_deadline(Duration::from_secs(30));
    let ip = |last| IpAddr::from([203, 0, 113, last]);
    mock.host("a.spider.yandex.com", ip(1)).host("notyandex.com", ip(2)).host("yandex.com.evil.test", ip(3));
    mock.ptr(ip(4), "a.spider.yandex.com").host("crawl-5.googlebot.com", ip(5));
    mock.ptr(ip(6), "crawl-6.googlebot.com").ptr(ip(7), "b.yandex.com").fail("b.yandex.com");
    for (id, last, before, after) in [
        ("yandexbot", 1, DnsUnavailable, ReverseDns),
        ("yandexbot", 2, DnsUnavailable, DnsUnconfirmed),
        ("yandexbot", 3, DnsUnavailable, DnsUnconfirmed),
        ("yandexbot", 4, DnsUnavailable, DnsUnconfirmed),
        ("yandexbot", 5, DnsUnavailable, DnsUnconfirmed),
        ("yandexbot", 7, DnsUnavailable, DnsUnavailable),
        ("googlebot", 5, OutsideRanges, ReverseDns),
        ("googlebot", 5, InRanges, InRanges),
        ("googlebot", 6, OutsideRanges, OutsideRanges),
        ("googlebot", 6, OperatorNetwork, OperatorNetwork),
    ] {
        assert_eq!(verify_by_dns(REGISTRY.get(id).unwrap(), ip(last), before, &dns).await, after, "{id} from {last}");
    }
}
