//! From the facts about an e-mail address to reasons, and to the summary that the API gives of them.

use schemas::{EmailFacts, Facts};

use crate::{reasons::Reason, sheet::ScoreSheet};

const NEW_DOMAIN_DAYS: u32 = 30;

/// What speaks against an address, each with how little it leaves the address worth.
fn findings(email: &EmailFacts) -> impl Iterator<Item = (Reason, f64)> + Clone {
    let findings = [
        (email.blacklisted == Some(true), Reason::EmailBlacklisted, 0.9),
        (email.disposable, Reason::EmailDisposable, 0.8),
        (!email.valid, Reason::EmailInvalid, 0.6),
        (email.deliverable == Some(false), Reason::EmailUndeliverable, 0.6),
        (email.domain_age_days.is_some_and(|days| days < NEW_DOMAIN_DAYS), Reason::EmailNewDomain, 0.4),
    ];
    findings.into_iter().filter_map(|(holds, reason, risk)| holds.then_some((reason, risk)))
}

/// A throwaway domain is often new and listed as well, so only the strongest counts.
pub(crate) fn gather(sheet: &mut ScoreSheet, facts: &Facts) {
    if let Some(email) = facts.form.as_ref().and_then(|form| form.email.as_ref()) {
        sheet.add_strongest(findings(email).map(|(reason, _)| reason));
    }
}

/// From 0 to 1. It rates the address and not its sender, so no policy's weights move it.
pub fn risk(email: &EmailFacts) -> f64 {
    findings(email).map(|(_, risk)| risk).fold(0.0, f64::max)
}

/// `clean`, `suspicious`, `malicious` or `unknown`.
pub fn subverdict(email: &EmailFacts) -> &'static str {
    match findings(email).next() {
        Some((Reason::EmailBlacklisted, _)) => "malicious",
        Some(_) => "suspicious",
        None if email.deliverable == Some(true) => "clean",
        None => "unknown",
    }
}

/// The names of what is true, for or against.
pub fn flags(email: &EmailFacts) -> Vec<&'static str> {
    let kinds = [
        (email.free_provider, "free_provider"),
        (email.relay, "relay"),
        (email.role, "role_address"),
        (email.reserved, "reserved"),
    ];
    let against = findings(email).map(|(reason, _)| reason.code().trim_start_matches("email_"));
    against.chain(kinds.into_iter().filter_map(|(holds, flag)| holds.then_some(flag))).collect()
}
