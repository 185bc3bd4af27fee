//! From a resolved session's earlier hits and accounts to reasons.

use schemas::{Facts, IpFlag};

use crate::{Policy, reasons::Reason, scale::points, sheet::ScoreSheet};

/// A family has a few accounts in one browser.
const SHARED_SESSION_FROM: u32 = 5;
const SHARED_ADDRESS_FROM: u32 = 10;
const ADDRESSES_OF_MANY: [IpFlag; 7] =
    [IpFlag::Cdn, IpFlag::Relay, IpFlag::Private, IpFlag::Mobile, IpFlag::Vpn, IpFlag::Proxy, IpFlag::Tor];

/// Comes after all other signals, since it adds only what they leave.
pub(crate) fn gather(sheet: &mut ScoreSheet, facts: &Facts, policy: &Policy) {
    let Some(session) = &facts.session else { return };
    let shares_address = session.address_accounts >= SHARED_ADDRESS_FROM
        && !ADDRESSES_OF_MANY.into_iter().any(|flag| facts.ip.has(flag));
    for (holds, reason) in [
        (session.hits == 0, Reason::SessionUnknown),
        (session.accounts >= SHARED_SESSION_FROM, Reason::SessionShared),
        (shares_address, Reason::IpShared),
    ] {
        // A library's computer and a campus have many accounts too.
        if holds {
            let room = if reason == Reason::SessionUnknown { i32::MAX } else { sheet.room_below_block() };
            sheet.record(reason.code().into(), sheet.weight(reason).min(room));
        }
    }
    // The earlier hit had this one's agent and address, which must not count twice.
    let earlier = [
        (session.blocked, Reason::SessionBlocked, policy.block),
        (session.reviewed, Reason::SessionReviewed, policy.review),
    ];
    if let Some((_, reason, threshold)) = earlier.into_iter().find(|(count, ..)| *count > 0) {
        sheet.record(reason.code().into(), sheet.short_of(points(threshold)) + sheet.weight(reason));
    }
}
