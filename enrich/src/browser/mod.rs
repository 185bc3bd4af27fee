//! What the beacon's signals show of a browser: its tells, its fingerprint and its time on the page.
//! `headers` holds any request's headers against its agent.

mod family;
#[cfg(test)]
mod header_tests;
pub(crate) mod headers;
mod tells;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use schemas::{BrowserFacts, ClientSignals, Facts, Hit, TokenState, bot_kind};
use xxhash_rust::xxh3::xxh3_64;

/// Adds to the facts of a hit that came with the beacon's signals. It reads those of the named bot, so it comes after
/// them.
pub fn examine(hit: &Hit, token_clients: u16, facts: &mut Facts) {
    let Some(beacon) = &hit.beacon else { return };
    let tells = tells::find(beacon);
    // A crawler that renders pages drives a browser too. Once proven, it stays what it is.
    if tells.iter().any(|tell| tell.is_strong()) && !facts.is_verified_bot() {
        Arc::make_mut(&mut facts.agent).bot_kind = Some(bot_kind::AUTOMATION.into());
    }
    let token = Some(&beacon.token).filter(|token| token.state == TokenState::Valid);
    facts.browser = Some(Box::new(BrowserFacts {
        tells,
        fingerprint: fingerprint(&beacon.client),
        // The clocks of two processes may differ.
        time_on_page_ms: token.and_then(|token| token.started_at).map(|at| hit.received_at.saturating_sub(at).max(0)),
        token_clients,
    }));
}

/// Of what stays the same from page to page, however the window is sized or the device is turned.
fn fingerprint(client: &ClientSignals) -> Option<String> {
    let ClientSignals { user_agent, vendor, platform, time_zone, cores, touch_points, .. } = client;
    let screen = client.screen?;
    let (short, long) = (screen.width.min(screen.height), screen.width.max(screen.height));
    let languages = client.languages.join(",");
    let text =
        format!("{user_agent}\n{vendor}\n{platform}\n{languages}\n{time_zone}\n{cores} {touch_points} {short} {long}");
    Some(format!("{:016x}", xxh3_64(text.as_bytes())))
}
