//! Finds the tells in what a script claims and in the headers that came with it.

use schemas::{Beacon, ClientHints, ClientSignals, Extent, SeenHeaders, Tell};

use super::family::Family;

/// What headless Chromium reports when it is given no screen.
const HEADLESS_SCREEN: Extent = Extent { width: 800, height: 600 };
/// More than a window's shadow, and less than a browser's toolbars.
const TOOLBARS_PX: u32 = 50;
const SOFTWARE_RENDERERS: [&str; 5] = ["SwiftShader", "llvmpipe", "softpipe", "Mesa OffScreen", "Basic Render Driver"];

pub(super) fn find(Beacon { client, seen, .. }: &Beacon) -> Vec<Tell> {
    let (agent, hints, seen) = (client.user_agent.as_str(), client.hints.as_ref(), seen.as_ref());
    let renderer = client.renderer.as_deref();
    // Firefox and Safari make up their screen's size, for privacy.
    let chromium = hints.is_some() || client.vendor == "Google Inc.";
    let differs = |other: Option<Family>| Family::of(agent).zip(other).is_some_and(|(claimed, other)| claimed != other);
    let holds = |tell: &Tell| match tell {
        Tell::Webdriver => client.webdriver,
        Tell::DriverTrace => !client.traces.is_empty(),
        Tell::HeadlessAgent => names_headless(client, seen),
        Tell::NoSignals => agent.is_empty() && client.screen.is_none(),
        Tell::EmulatedScreen => chromium && screen_is_emulated(client),
        Tell::DefaultScreen => chromium && client.screen == Some(HEADLESS_SCREEN),
        Tell::NoPointer => client.no_pointer && is_desktop(client),
        Tell::SoftwareRenderer => renderer.is_some_and(|name| SOFTWARE_RENDERERS.iter().any(|it| name.contains(it))),
        Tell::NoWebgl => renderer == Some(""),
        Tell::NoLanguage => seen.is_some_and(|seen| seen.accept_language.is_empty()),
        Tell::HeaderMismatch => seen.is_some_and(|seen| headers_differ(client, seen)),
        Tell::AgentOverridden => is_desktop(client) && hints.is_some_and(are_blanked),
        Tell::PlatformMismatch => differs(Family::of(&client.platform)),
        Tell::HintsMismatch => hints.is_some_and(|it| differs(Family::of(&it.platform)) || version_differs(agent, it)),
        Tell::RendererMismatch => differs(renderer.and_then(Family::of_renderer)),
        Tell::Devtools => chromium && client.devtools,
        Tell::WorkerMismatch => client.worker_differs,
        Tell::CentredClick => client.form.is_some_and(|form| form.centred > 0 && form.centred == form.pointer),
        Tell::Unknown => false,
    };
    Tell::ALL.iter().copied().filter(holds).collect()
}

/// Televisions have no pointer, and apps set their web view's agent.
fn is_desktop(client: &ClientSignals) -> bool {
    ["Windows NT", "Macintosh", "X11"].iter().any(|token| client.user_agent.contains(token))
        && client.touch_points == 0
        && client.hints.as_ref().is_none_or(|hints| hints.platform != "Android")
}

fn names_headless(client: &ClientSignals, seen: Option<&SeenHeaders>) -> bool {
    let brands = client.hints.iter().flat_map(|hints| &hints.brands);
    let headers = seen.into_iter().flat_map(|seen| [&seen.user_agent, &seen.brands]);
    brands.chain(headers).chain([&client.user_agent]).any(|text| text.contains("HeadlessChrome"))
}

/// A driver sets the screen to the size of the page, which leaves the window's toolbars outside it.
fn screen_is_emulated(client: &ClientSignals) -> bool {
    let overflows = |(screen, window): (Extent, Extent)| window.height.saturating_sub(screen.height) > TOOLBARS_PX;
    client.viewport == client.screen && client.screen.zip(client.window).is_some_and(overflows)
}

/// Chromium empties its hints when it is given another agent.
fn are_blanked(hints: &ClientHints) -> bool {
    hints.brands.is_empty() || hints.full_versions == Some(0)
}

fn version_differs(agent: &str, hints: &ClientHints) -> bool {
    let claimed = agent.split_once("Chrome/").and_then(|(_, version)| version.split('.').next());
    let hinted = hints.brands.iter().find_map(|brand| brand.strip_prefix("Chromium/"));
    hinted.is_some() && hinted != claimed
}

fn headers_differ(client: &ClientSignals, seen: &SeenHeaders) -> bool {
    let differ = |said: &str, sent: &str| !said.is_empty() && !sent.is_empty() && said != sent;
    differ(client.user_agent.trim(), &seen.user_agent)
        || client.hints.as_ref().is_some_and(|hints| differ(&hints.platform, seen.platform.trim_matches('"')))
}
