//! From a client's recent counts to reasons.

use schemas::{Facts, IpFlag, RateFacts, ServiceStanding};

use crate::{reasons::Reason, sheet::ScoreSheet};

const PAGES_1M: u16 = 120;
const HITS_1M: u16 = 600;
/// Each of the first [`HEAVY_PAGES`] pages of a minute may load this many assets beyond [`HITS_1M`].
const ASSETS_OF_A_PAGE: u16 = 100;
const HEAVY_PAGES: u16 = 20;
const FORMS_1M: u16 = 8;
/// Higher than [`FORMS_1M`], since a log cannot tell a form's POST from a script's.
const POSTS_1M: u16 = 30;
const PROBES_10M: u16 = 3;
const MISSING_10M: u16 = 20;

pub(crate) fn gather(sheet: &mut ScoreSheet, facts: &Facts) {
    // A real crawler is fast, and follows whatever links it finds.
    if facts.is_verified_bot() {
        return;
    }
    let rates = &facts.rates;
    if rates.is_probe {
        sheet.add(Reason::PathProbe);
    }
    // The counts of such an address are those of many people.
    if [IpFlag::Cdn, IpFlag::Relay, IpFlag::Private].into_iter().any(|flag| facts.ip.has(flag)) {
        return;
    }
    if floods(rates) || facts.service.as_ref().is_some_and(|service| service.standing == ServiceStanding::TooFast) {
        sheet.add(Reason::IpFlood);
    }
    let scans = [(rates.probes_10m >= PROBES_10M, Reason::IpProbing), (guesses_paths(rates), Reason::IpNotFound)];
    sheet.add_strongest(scans.into_iter().filter_map(|(holds, reason)| holds.then_some(reason)));
}

fn floods(rates: &RateFacts) -> bool {
    rates.pages_1m > PAGES_1M
        || rates.hits_1m > HITS_1M + ASSETS_OF_A_PAGE * rates.pages_1m.min(HEAVY_PAGES)
        || rates.forms_1m > FORMS_1M
        || rates.submissions_1m > POSTS_1M
}

/// Many different pages were not there, and over two thirds of all pages failed.
fn guesses_paths(rates: &RateFacts) -> bool {
    rates.missing_10m >= MISSING_10M && u32::from(rates.errors_10m) * 3 > u32::from(rates.pages_10m) * 2
}
