use schemas::{Tell::*, *};

const LINUX: &str =
    "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/156.0.0.0 Safari/537.36";
const MAC_SAFARI: &str =
    "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/605.1.15 Version/18.0 Safari/605.1.15";
const SWIFTSHADER: &str =
    "ANGLE (Google, Vulkan 1.3.0 (SwiftShader Device (Subzero) (0x0000C0DE)), SwiftShader driver)";

fn size(width: u32, height: u32) -> Option<Extent> {
    Some(Extent { width, height })
}

fn hints(platform: &str, full_versions: u32) -> Option<ClientHints> {
    let brands = vec!["Not:A-Brand/8".into(), "Chromium/156".into()];
    Some(ClientHints { brands, platform: platform.into(), full_versions: Some(full_versions) })
}

/// Chromium 156 in a window under Xvfb.
fn headed() -> ClientSignals {
    ClientSignals {
        user_agent: LINUX.into(),
        vendor: "Google Inc.".into(),
        platform: "Linux x86_64".into(),
        screen: size(1280, 1024),
        window: size(1050, 1004),
        viewport: size(1050, 861),
        hints: hints("Linux", 2),
        ..ClientSignals::default()
    }
}

fn hit(client: ClientSignals) -> Hit {
    let token = TokenClaim { state: TokenState::Valid, id: "t".into(), started_at: Some(1_000) };
    let seen =
        SeenHeaders { user_agent: client.user_agent.clone(), accept_language: "en".into(), ..Default::default() };
    Hit { received_at: 9_000, beacon: Some(Box::new(Beacon { token, seen: Some(seen), client })), ..Hit::default() }
}

fn examined(hit: &Hit, mut facts: Facts) -> (BrowserFacts, Option<String>) {
    super::examine(hit, 0, &mut facts);
    (*facts.browser.unwrap(), facts.agent.bot_kind.clone())
}

fn facts(hit: &Hit) -> BrowserFacts {
    examined(hit, Facts::default()).0
}

fn tells(client: ClientSignals) -> Vec<Tell> {
    facts(&hit(client)).tells
}

#[test]
fn peoples_browsers_show_no_tell() {
    let plain = ClientSignals { vendor: String::new(), hints: None, ..headed() };
    let filled = |width, height| (size(width, height), size(width, height), size(width, height));
    let sized = |(screen, window, viewport), base| ClientSignals { screen, window, viewport, ..base };
    let android = ClientSignals { platform: "Linux armv81".into(), hints: hints("Android", 0), ..headed() };
    for (name, client) in [
        ("headed", headed()),
        ("full screen", sized(filled(1920, 1080), headed())),
        ("letterboxed", sized(filled(800, 600), plain.clone())),
        ("iPad", ClientSignals { user_agent: MAC_SAFARI.into(), platform: "iPad".into(), touch_points: 5, ..plain }),
        ("desktop site", ClientSignals { touch_points: 5, ..android.clone() }),
        ("a television's web view", ClientSignals { no_pointer: true, ..android }),
    ] {
        assert_eq!(tells(client), [], "{name}");
    }
}

#[test]
fn headless_chromium_shows_through_a_desktop_agent() {
    let software = ClientSignals { renderer: Some(SWIFTSHADER.into()), ..headed() };
    let by_flag =
        ClientSignals { screen: size(800, 600), no_pointer: true, hints: hints("Linux", 0), ..software.clone() };
    assert_eq!(tells(by_flag), [DefaultScreen, NoPointer, SoftwareRenderer, AgentOverridden]);
    let emulated =
        ClientSignals { screen: size(1280, 720), viewport: size(1280, 720), window: size(1280, 807), ..software };
    assert_eq!(tells(emulated), [EmulatedScreen, SoftwareRenderer]);
}

#[test]
fn contradictions_are_named() {
    let as_mac =
        ClientSignals { user_agent: MAC_SAFARI.into(), renderer: Some("ANGLE (Direct3D11)".into()), ..headed() };
    assert_eq!(tells(as_mac), [PlatformMismatch, HintsMismatch, RendererMismatch]);
    assert_eq!(tells(ClientSignals { user_agent: LINUX.replace("156", "120"), ..headed() }), [HintsMismatch]);
    assert_eq!(tells(ClientSignals::default()), [NoSignals]);
    let mut replayed = hit(headed());
    replayed.beacon.as_mut().unwrap().seen = Some(SeenHeaders { user_agent: "curl/8".into(), ..Default::default() });
    assert_eq!(facts(&replayed).tells, [NoLanguage, HeaderMismatch]);
}

#[test]
fn a_strong_tell_makes_automation_of_all_but_a_verified_bot() {
    let crawler = BotFacts {
        id: "googlebot".into(),
        name: "Googlebot".into(),
        operator: "Google".into(),
        category: bot_kind::SEARCH_CRAWLER.into(),
        group: "Search Engines".into(),
        evidence: BotEvidence::InRanges,
    };
    for client in [
        ClientSignals { webdriver: true, ..headed() },
        ClientSignals { traces: vec!["__pwInitScripts".into()], ..headed() },
        ClientSignals { user_agent: LINUX.replace("Chrome", "HeadlessChrome"), ..headed() },
    ] {
        let kind = |bot| examined(&hit(client.clone()), Facts { bot, ..Facts::default() }).1;
        assert_eq!(kind(None).as_deref(), Some(bot_kind::AUTOMATION));
        assert_eq!(kind(Some(crawler.clone())), None);
    }
}

#[test]
fn time_on_the_page_is_the_servers_and_needs_a_valid_token() {
    let form = FormBehaviour { submit_ms: Some(60_000), ..FormBehaviour::default() };
    let mut hit = hit(ClientSignals { form: Some(form), ..headed() });
    assert_eq!(facts(&hit).time_on_page_ms, Some(8_000));
    hit.beacon.as_mut().unwrap().token.state = TokenState::Invalid;
    assert_eq!(facts(&hit).time_on_page_ms, None);
}

#[test]
fn a_fingerprint_outlasts_a_turn_of_the_device() {
    let of = |screen| facts(&hit(ClientSignals { screen, ..headed() })).fingerprint.unwrap();
    assert_eq!(of(size(390, 844)), of(size(844, 390)));
    assert_ne!(of(size(390, 844)), of(size(412, 915)));
}
