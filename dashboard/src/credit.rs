//! The link that DB-IP's licence asks for on pages that show its data.

use enrich::feeds::FeedStatus;
use maud::{Markup, html};
use service::Services;

/// These read the files of ip-location-db, which draws on DB-IP unless a file's name says otherwise.
const MIXED_FEEDS: [&str; 4] = ["asn-ipv4", "asn-ipv6", "country-ipv4", "country-ipv6"];
const OTHER_PUBLISHERS: [&str; 3] = ["iptoasn", "ip2asn", "geolite"];

pub fn ip_data(app: &Services) -> Markup {
    let is_owed = app.enricher.as_ref().is_some_and(|enricher| enricher.feeds().status().iter().any(is_from_db_ip));
    html! { @if is_owed { p.muted { "With IP data from " a href="https://db-ip.com" rel="noreferrer" { "DB-IP" } "." } } }
}

fn is_from_db_ip(feed: &FeedStatus) -> bool {
    let origin = feed.origin.to_lowercase();
    let names = |words: &[&str]| words.iter().any(|word| origin.contains(word));
    let is_mixed = MIXED_FEEDS.contains(&feed.name.as_str()) && !names(&OTHER_PUBLISHERS);
    feed.entries > 0 && (is_mixed || names(&["dbip", "db-ip"]))
}
