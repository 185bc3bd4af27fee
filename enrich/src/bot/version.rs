//! The version that a browser's agent names, how old that is, and whether any browser ever sent such an agent.

use schemas::time::DAY_MS;

/// Versions with their release, in days since 1970. Those between are spread evenly.
const CHROME_DAYS: [(i64, i64); 9] = [
    (1, 14_224),
    (10, 15_041),
    (30, 15_979),
    (70, 17_820),
    (94, 18_891),
    (120, 19_696),
    (140, 20_333),
    (150, 20_634),
    (156, 20_750),
];
const FIREFOX_DAYS: [(i64, i64); 6] =
    [(1, 12_731), (4, 15_055), (30, 16_231), (70, 18_191), (100, 19_115), (140, 20_263)];
/// Safari went from 18 to 26.
const SAFARI_DAYS: [(i64, i64); 6] = [(3, 13_812), (7, 16_000), (18, 19_982), (25, 19_982), (26, 20_346), (27, 20_711)];
/// The third number of Chrome's version, which grows with the first.
const CHROME_BUILDS: [(i64, i64); 12] = [
    (40, 2_214),
    (50, 2_661),
    (60, 3_112),
    (70, 3_538),
    (80, 3_987),
    (90, 4_430),
    (100, 4_896),
    (110, 5_481),
    (120, 6_099),
    (130, 6_723),
    (140, 7_339),
    (156, 8_078),
];
/// How far a build may be from its estimate: some four releases.
const BUILD_SLACK: i64 = 250;
const MISSPELLINGS: [&str; 4] = [" bulid/", " moblie ", "windows nt 11", "windows nt 12"];

/// The numbers of the version after `product`, which ends in a slash.
fn numbers<'a>(agent: &'a str, product: &str) -> impl Iterator<Item = u16> + 'a {
    let after = agent.split_once(product).map_or("", |(_, after)| after);
    let version = after.split(|c: char| !c.is_ascii_digit() && c != '.').next().unwrap_or_default();
    version.split('.').map_while(|number| number.parse().ok())
}

pub(crate) fn major(agent: &str, product: &str) -> Option<u16> {
    numbers(agent, product).next()
}

/// `agent` is in lower case.
pub(super) fn of(browser: &str, agent: &str) -> Option<u16> {
    let products: &[&str] = match browser {
        "Chrome" => &["chrome/", "crios/"],
        "Edge" => &["edg/", "edga/", "edgios/"],
        "Firefox" => &["firefox/", "fxios/"],
        "Safari" => &["version/"],
        _ => &[],
    };
    products.iter().find_map(|product| major(agent, product))
}

/// Past the table's ends it goes on as between the nearest two rows.
fn estimate(table: &[(i64, i64)], version: u16) -> i64 {
    let version = i64::from(version);
    let upper = table.partition_point(|(known, _)| *known < version).clamp(1, table.len() - 1);
    let ((low, at_low), (high, at_high)) = (table[upper - 1], table[upper]);
    at_low + (version - low) * (at_high - at_low) / (high - low)
}

pub(crate) fn age_days(browser: &str, version: u16, at_ms: i64) -> Option<u16> {
    let table: &[_] = match browser {
        "Chrome" | "Edge" => &CHROME_DAYS,
        "Firefox" => &FIREFOX_DAYS,
        _ => &SAFARI_DAYS,
    };
    u16::try_from((at_ms / DAY_MS - estimate(table, version)).max(0)).ok()
}

/// `agent` is in lower case. One that is cut off anywhere is no more impossible than it was whole.
pub(super) fn is_impossible(browser: &str, agent: &str) -> bool {
    let start = agent.split('/').next().unwrap_or_default();
    let misspells_mozilla = start.starts_with("mo") && (6..=8).contains(&start.len()) && agent.contains("/5.0 (");
    let is_misspelled = misspells_mozilla && start.contains('z') && start != "mozilla";
    is_misspelled
        || MISSPELLINGS.iter().any(|wrong| agent.contains(wrong))
        || match browser {
            "Chrome" => is_impossible_chrome(agent),
            "Firefox" => is_impossible_firefox(agent),
            _ => false,
        }
}

/// Only an agent with nothing after `Safari`, since apps that add their name also change the rest.
fn is_impossible_chrome(agent: &str) -> bool {
    let version: Vec<u16> = numbers(agent, " chrome/").collect();
    let is_plain = agent.rsplit(' ').next().is_some_and(|last| last.starts_with("safari/"));
    let Some(&major) = version.first().filter(|major| is_plain && **major >= 40) else { return false };
    let is_known = CHROME_BUILDS.last().is_some_and(|(newest, _)| i64::from(major) <= *newest);
    let is_off = |build: &u16| *build != 0 && (i64::from(*build) - estimate(&CHROME_BUILDS, major)).abs() > BUILD_SLACK;
    // An old Android may have a newer web view than its maker's agent tells.
    let is_of_phone = agent.contains("android");
    agent.contains("applewebkit/") && !agent.contains("applewebkit/537.36") && !is_of_phone
        || is_known && version.get(2).is_some_and(is_off)
        || ["windows 95", "windows 98", "windows ce", "ppc mac os"].iter().any(|system| agent.contains(system))
}

/// Gecko's version has been Firefox's own since 5, except that 110 to 119 all said 109.
fn is_impossible_firefox(agent: &str) -> bool {
    let version = agent.rsplit(' ').next().filter(|last| last.contains('.')).and_then(|last| major(last, "firefox/"));
    let is_fork = agent.matches('/').count() > 3;
    version.zip(major(agent, "rv:")).is_some_and(|(firefox, gecko)| {
        !is_fork && firefox >= 5 && firefox != gecko && !(gecko == 109 && (110..=120).contains(&firefox))
    })
}
