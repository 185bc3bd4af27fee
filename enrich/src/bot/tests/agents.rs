use proptest::prelude::*;

use super::{Agent, bot_id, classify};

const WEBKIT: &str = "AppleWebKit/537.36 (KHTML, like Gecko)";
const MAC_CHROME: &str = "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36";
const IPHONE: &str = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) \
                      Version/17.5 Mobile/15E148 Safari/604.1";

fn android(model: &str) -> String {
    format!("Mozilla/5.0 (Linux; Android 10; {model}) {WEBKIT} Chrome/120.0.0.0 Mobile Safari/537.36")
}

#[track_caller]
fn assert_person(ua: &str) {
    let agent = classify(ua);
    assert_eq!((&agent.facts.bot_kind, &agent.facts.bot_name, &agent.bot), (&None, &None, &None), "{ua}");
}

#[track_caller]
fn assert_program(ua: &str, kind: &str, name: Option<&str>) {
    let Agent { facts, bot } = classify(ua);
    assert_eq!((facts.bot_kind.as_deref(), facts.bot_name.as_deref(), bot), (Some(kind), name, None), "{ua}");
}

#[test]
fn a_device_model_is_never_a_bots_name() {
    for model in ["CUBOT_P20", "IDbot553", "M BOT 551", "Spider X1", "Crawler 5 Build/scan-keys", "en-us; DotBot"] {
        assert_person(&android(model));
    }
    assert_person(&format!(
        "{} Instagram 300.0 Android (29/10; 320dpi; Robot; Robot R1; en_US)",
        android("Robot R1; wv")
    ));
    assert_person("Dalvik/2.1.0 (Linux; U; Android 9; M BOT 551 Build/PPR1)");
}

#[test]
fn in_app_browsers_are_people() {
    for app in [
        "NAVER(inapp; search; 2000; 12.3.6; 14PRO)",
        "GSA/81.0.264749124",
        "[Pinterest/iOS]",
        "DuckDuckGo/7",
        "[FBAN/FBIOS;FBAV/470.0;FBCR/Spider Telecom]",
        "YandexSearch/23.1 YaBrowser/23.1",
    ] {
        assert_person(&format!("{IPHONE} {app}"));
    }
    assert_person(&format!("{} PriceChecker/3.1 com.example.pricechecker", android("Pixel 8; wv")));
}

#[test]
fn uncommon_browsers_are_people() {
    assert_person(&format!("{MAC_CHROME} Newcomer/1.2"));
    for ua in [
        "Mozilla/5.0 (Windows NT 10.0; Win64; x64; Trident/7.0; rv:11.0) like Gecko",
        "Mozilla/4.0 (compatible; MSIE 8.0; Windows NT 6.1; .NET CLR 2.0.50727; .NET4.0C)",
        "Lynx/2.9.0 libwww-FM/2.14 SSL-MM/1.4.1",
        "Opera/9.80 (J2ME/MIDP; Opera Mini/7.1; U; en) Presto/2.8.119",
        "Shop/4 CFNetwork/1494.0.7 Darwin/23.4.0",
    ] {
        assert_person(ua);
    }
}

#[test]
fn a_browser_stays_a_person_when_a_log_cuts_or_encodes_its_agent() {
    assert_person("Mozilla/5.0 (Windows NT 10.0; Wi");
    assert_person("Mozilla/5.0 (compatible; MS");
    for space in ["+", "%20"] {
        assert_eq!(classify(&MAC_CHROME.replace(' ', space)).facts, classify(MAC_CHROME).facts);
    }
}

#[test]
fn an_empty_agent_says_nothing() {
    for ua in ["", " ", "-"] {
        assert_eq!(*classify(ua).facts, schemas::AgentFacts::default());
    }
}

#[test]
fn programs_get_a_kind_and_a_name() {
    let validator = classify("Mozilla/5.0 (compatible; Let's Encrypt validation server; +https://www.letsencrypt.org)");
    assert!(
        validator.facts.bot_name.as_deref().is_some_and(|name| name.starts_with("Let's Encrypt")),
        "{:?}",
        validator.facts
    );
    assert_program("curl/7.74.0", "http_client", Some("curl"));
    assert_program("Pinterest/0.2 (+http://www.pinterest.com/bot.html)", "other", Some("Pinterest"));
    assert_program("Mozilla/5.0+(compatible; StatusCake/2.0; http://statuscake.com/)", "monitor", Some("StatusCake"));
    let verifiable = classify("Mozilla/5.0+(compatible; UptimeRobot/2.0; http://uptimerobot.com/)");
    assert_eq!((verifiable.facts.bot_kind.as_deref(), &*verifiable.bot.unwrap().id), (Some("monitor"), "uptimerobot"));
    assert_program("facebookexternalhit/1.1", "link_preview", Some("facebookexternalhit"));
    assert_program(&format!("{MAC_CHROME} Quuxle Page Preview"), "link_preview", Some("Quuxle Page Preview"));
    assert_program("sqlmap/1.7#stable (https://sqlmap.org)", "scanner", Some("sqlmap"));
    assert_program(&MAC_CHROME.replace("Chrome", "HeadlessChrome"), "automation", Some("HeadlessChrome"));
}

#[test]
fn a_program_that_no_list_has_is_told_by_its_shape() {
    assert_program("Quuxle/0.3", "other", Some("Quuxle"));
    assert_program("Mozilla/5.0 (compatible; Quuxle 2.1)", "other", Some("Quuxle"));
    assert_program(&format!("Quuxle {MAC_CHROME}"), "other", Some("Quuxle"));
    assert_program(&format!("{MAC_CHROME} (+https://www.quuxle.org/about)"), "other", Some("quuxle.org"));
    assert_program(&format!("{IPHONE} (ops@quuxle.net)"), "other", Some("quuxle.net"));
    assert_program(&format!("{} QuuxleBot/1.0", android("Pixel 8; wv")), "other", Some("QuuxleBot"));
    assert_program(&MAC_CHROME.replace("Gecko)", "Gecko; Quuxle)"), "other", None);
    assert_program("Mozilla/5.0", "other", None);
}

#[test]
fn a_comparison_with_a_bot_is_no_claim_to_be_it() {
    let feedly = "Feedly/1.0 (+http://www.feedly.com/fetcher.html; like FeedFetcher-Google)";
    assert_program(feedly, "feed_reader", Some("Feedly"));
    assert_program("FreshRSS/1.11.2 (Linux) like Googlebot", "feed_reader", Some("FreshRSS"));
    assert_program("Quuxle/1 (+https://quuxle.org/gptbot)", "other", Some("Quuxle"));
    assert_program("NotGooglebot/1.0", "other", Some("NotGooglebot"));
}

#[test]
fn the_most_specific_token_names_the_bot() {
    for (ua, id) in [
        (format!("{IPHONE} (compatible; Googlebot/2.1; +http://www.google.com/bot.html)").as_str(), "googlebot"),
        (&android("Nexus 5X Build/MMB29P; Storebot-Google/1.0"), "storebot-google"),
        ("Mozilla/5.0 (Linux; Android 7.0;) (compatible; PetalBot)", "petalbot"),
        ("GPTBot/1.0 ChatGPT-User/1.0", "chatgpt-user"),
        ("ChatGPT-User/1.0 GPTBot/1.0", "chatgpt-user"),
        ("Googlebot-Image/1.0", "googlebot-image"),
        ("Mozilla/5.0+(compatible;+bingbot/2.0;++http://www.bing.com/bingbot.htm)", "bingbot"),
        ("Mozilla/5.0 (compatible; YandexBot/3.0; +http://yandex.com/bots)", "yandexbot"),
        ("Mozilla/5.0 (compatible; YandexMetrika/2.0; +http://yandex.com/bots)", "yandex-other"),
        ("Claude-User (claude-code/2.1; +https://support.anthropic.com/)", "claude-code"),
    ] {
        assert_eq!(bot_id(ua).as_deref(), Some(id), "{ua}");
    }
    let facts = classify("gptbot/1.2").facts;
    assert_eq!((facts.bot_kind.as_deref(), facts.bot_name.as_deref()), (Some("ai_crawler"), Some("GPTBot")));
}

#[test]
fn reads_the_browser_system_and_device() {
    let windows = MAC_CHROME.replace("Macintosh; Intel Mac OS X 10_15_7", "Windows NT 10.0; Win64; x64");
    for (ua, expected) in [
        (MAC_CHROME, ["Chrome", "macOS", "desktop"]),
        (&format!("{windows} Edg/140.0.0.0"), ["Edge", "Windows", "desktop"]),
        (&windows.replace("Windows NT 10.0; Win64", "X11; CrOS x86_64"), ["Chrome", "ChromeOS", "desktop"]),
        ("Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0", ["Firefox", "Linux", "desktop"]),
        ("Mozilla/5.0 (Android 14; Mobile; rv:140.0) Gecko/140.0 Firefox/140.0", ["Firefox", "Android", "mobile"]),
        (IPHONE, ["Safari", "iOS", "mobile"]),
        (&IPHONE.replace("iPhone", "iPad").replace("Version", "CriOS"), ["Chrome", "iOS", "tablet"]),
        (&android("K"), ["Chrome", "Android", "mobile"]),
        (&android("SM-X200").replace("Mobile ", "SamsungBrowser/25.0 "), ["Samsung Internet", "Android", "tablet"]),
        (&format!("Mozilla/5.0 (SMART-TV; Linux; Tizen 6.0) {WEBKIT} Chrome/76.0"), ["Chrome", "Tizen", "tv"]),
    ] {
        let facts = classify(ua).facts;
        assert_eq!([&facts.browser, &facts.os, &facts.device].map(Option::as_deref), expected.map(Some), "{ua}");
    }
}

proptest! {
    #[test]
    fn any_text_gives_at_most_a_short_printable_name(
        ua in r"(\PC|[ ;()/+\x00\x1b]|Mozilla/5\.0 \(|Android 9; |compatible;|bot|é|www\.a\.com|Build/|like ){0,40}"
    ) {
        let name = classify(&ua).facts.bot_name.clone().unwrap_or_default();
        prop_assert!(name.len() <= schemas::text::MAX_LABEL && !name.contains(char::is_control), "{name:?}");
    }
}
