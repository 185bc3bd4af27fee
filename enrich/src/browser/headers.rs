//! Holds a request's headers against those that the browser in its agent sends, by that browser's version and scheme.

use std::hash::{Hash, Hasher};

use schemas::{Facts, HeaderMark, HeaderTell, Hit, IpFlag, Source, VisitorHeaders};
use xxhash_rust::xxh3::Xxh3Default;

use super::family::Family;
use crate::bot::version::major;

/// How Chromium makes a brand up, by its major version.
const BRAND_CHARACTERS: [char; 11] = [' ', '(', ':', '-', '.', '/', ')', ';', '=', '?', '_'];
const BRAND_VERSIONS: [&str; 3] = ["8", "99", "24"];
/// Edge took longer than Chrome to do so, and a later version may do it differently.
const KNOWN_BRANDS: std::ops::RangeInclusive<u16> = 113..=170;
/// The brand of Chromium before 105, which stealth plug-ins still write.
const OLD_BRANDS: [&str; 3] = [" Not A;Brand", " Not;A Brand", ";Not A Brand"];
const PAGE_ACCEPT: &str = "text/html,application/xhtml+xml,application/xml";

/// The code that makes a browser's requests, with its major version.
#[derive(Clone, Copy, PartialEq)]
enum Engine {
    Chromium(u16),
    Gecko(u16),
    /// 0 for another browser on iOS, whose version is not WebKit's.
    WebKit(u16),
}

impl Engine {
    /// Only of the four large browsers, since each of the others departs from its engine in ways of its own.
    fn of(agent: &str, facts: &Facts) -> Option<Self> {
        let version = facts.agent.version.filter(|_| facts.agent.bot_kind.is_none())?;
        Some(match facts.agent.browser.as_deref()? {
            "Safari" => Self::WebKit(version),
            _ if facts.agent.os.as_deref() == Some("iOS") => Self::WebKit(0),
            "Firefox" if agent.contains("Goanna") => return None,
            "Firefox" => Self::Gecko(version),
            _ => Self::Chromium(major(agent, "Chrome/")?),
        })
    }

    fn sends_fetch_metadata(self) -> bool {
        matches!(self, Self::Chromium(80..) | Self::Gecko(90..) | Self::WebKit(17..))
    }
}

/// Adds the tells and the shape of the hit's headers. `is_page` goes by the path, whatever the request claims.
pub fn examine(hit: &Hit, is_page: bool, facts: &mut Facts) {
    if let Some(headers) = hit.visitor.as_deref() {
        facts.visit.header_shape = headers.is_complete.then(|| shape(headers));
        let agent = hit.user_agent.as_deref().unwrap_or_default();
        if let Some(engine) = Engine::of(agent, facts) {
            facts.visit.header_tells = tells(hit, headers, engine, is_page, facts.ip.has(IpFlag::Cdn));
        }
    }
    // The other ways in which the beacon's own requests can differ are among its tells.
    let seen = hit.beacon.as_ref().and_then(|beacon| beacon.seen.as_ref());
    if facts.visit.header_tells.is_empty() && seen.is_some_and(|seen| has_forged_brand(&seen.brands)) {
        facts.visit.header_tells.push(HeaderTell::ForgedBrand);
    }
}

fn tells(hit: &Hit, headers: &VisitorHeaders, engine: Engine, is_page: bool, is_from_edge: bool) -> Vec<HeaderTell> {
    let agent = hit.user_agent.as_deref().unwrap_or_default();
    let VisitorHeaders { accept, brands, fetch_site, fetch_mode, order, .. } = headers;
    let has = |mark| headers.marks.contains(&mark);
    let chromium = if let Engine::Chromium(version) = engine { Some(version) } else { None };
    // A socket's handshake, a media player and a download manager all lack what a browser sends for a page.
    let is_other_code =
        has(HeaderMark::WebSocket) && accept.is_empty() || has(HeaderMark::Range) && !accept.contains("html");
    let counts_absence = headers.is_complete && is_page && !is_other_code;
    let navigates = hit.fetch_dest.as_deref() == Some("document");
    // Behind a CDN the connection and the order are the CDN's.
    let is_direct = !has(HeaderMark::Intermediary) && !is_from_edge;
    let is_from_nowhere = chromium.is_some() && fetch_site == "none" && has(HeaderMark::Referrer);
    let before = |first, second| order.find(first).zip(order.find(second)).is_some_and(|(one, other)| one < other);
    let holds = |tell: &HeaderTell| match tell {
        HeaderTell::NoFetchMetadata => {
            let is_lacking = fetch_site.is_empty() || fetch_mode.is_empty() || hit.fetch_dest.is_none();
            counts_absence && headers.is_https && engine.sends_fetch_metadata() && is_lacking
        }
        HeaderTell::NoLanguage => counts_absence && headers.accept_language.is_empty(),
        // A page's script may set any `Accept`.
        HeaderTell::ForeignAccept => {
            let may_navigate = navigates || hit.fetch_dest.is_none() && counts_absence;
            chromium >= Some(60) && may_navigate && accept.starts_with(PAGE_ACCEPT) && !accept.contains("image/")
        }
        HeaderTell::ForeignHints => chromium.is_none() && hinted_version(brands).is_some(),
        HeaderTell::HintsVersion => chromium.zip(hinted_version(brands)).is_some_and(|(said, hinted)| said != hinted),
        HeaderTell::HintsPlatform => {
            Family::of(agent).zip(Family::of(&headers.platform)).is_some_and(|(said, hinted)| said != hinted)
        }
        HeaderTell::ForgedBrand => has_forged_brand(brands),
        HeaderTell::ReferrerFromNowhere => is_from_nowhere && !has(HeaderMark::Prefetch),
        HeaderTell::ImpossibleFetch => navigates && matches!(fetch_mode.as_str(), "cors" | "no-cors"),
        HeaderTell::H2cUpgrade => is_direct && has(HeaderMark::H2c),
        HeaderTell::NoHints => {
            counts_absence && headers.is_https && navigates && chromium >= Some(90) && brands.is_empty()
        }
        HeaderTell::NoTlsGrease => {
            is_direct
                && headers.has_tls_grease == Some(false)
                && matches!(engine, Engine::Chromium(60..) | Engine::WebKit(15..))
        }
        // A proxy that sorts headers puts the agent first, and so causes none of these.
        HeaderTell::OddOrder => {
            let is_ordered =
                is_direct && navigates && hit.source == Source::Decide && !matches!(engine, Engine::WebKit(_));
            is_ordered && (before('a', 'u') || before('e', 'a') || before('l', 'a'))
        }
        HeaderTell::OddAccept => counts_absence && navigates && !accept.contains("html"),
        HeaderTell::ClaimsPrefetch => is_from_nowhere && has(HeaderMark::Prefetch),
        HeaderTell::Unknown => false,
    };
    HeaderTell::ALL.iter().copied().filter(holds).collect()
}

/// The names and versions in `Sec-CH-UA`. A name may hold `;` and `=`, but no quote.
fn brand_list(header: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut quoted = header.split('"').skip(1).step_by(2);
    std::iter::from_fn(move || Some((quoted.next()?, quoted.next()?)))
}

fn hinted_version(brands: &str) -> Option<u16> {
    brand_list(brands).find(|(name, _)| *name == "Chromium")?.1.parse().ok()
}

fn has_forged_brand(brands: &str) -> bool {
    let Some(version) = hinted_version(brands).filter(|version| version >= KNOWN_BRANDS.start()) else { return false };
    let is_real = |name: &str| matches!(name, "Chromium" | "Google Chrome" | "Microsoft Edge");
    let others: Vec<_> = brand_list(brands).filter(|(name, _)| !is_real(name)).collect();
    let character = |place: u16| BRAND_CHARACTERS[usize::from(place) % BRAND_CHARACTERS.len()];
    match others[..] {
        [(name, number)] if KNOWN_BRANDS.contains(&version) => {
            name != format!("Not{}A{}Brand", character(version), character(version + 1))
                || number != BRAND_VERSIONS[usize::from(version) % BRAND_VERSIONS.len()]
        }
        [(name, _)] => OLD_BRANDS.contains(&name),
        // Another browser that is built on Chromium has added its own name.
        _ => false,
    }
}

fn shape(headers: &VisitorHeaders) -> u32 {
    let VisitorHeaders { accept, accept_language, accept_encoding, order, ja4, brands, fetch_mode, .. } = headers;
    let mut hasher = Xxh3Default::new();
    (accept, accept_language, accept_encoding, order, ja4, brands.is_empty(), fetch_mode.is_empty()).hash(&mut hasher);
    hasher.finish() as u32
}
