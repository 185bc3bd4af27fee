//! From the beacon's token, tells and behaviour to reasons. A strong tell counts through `bot_kind`.

use schemas::{Beacon, BrowserFacts, Facts, FormBehaviour, Hit, Source, Tell, TokenState};

use crate::{reasons::Reason, sheet::ScoreSheet};

/// No weak tell has this many points alone.
const SUSPICIOUS: u32 = 3;
/// One device shows two agents when its user asks for the desktop site.
const REUSED_FROM_CLIENTS: u16 = 3;
pub(crate) const TOO_FAST_MS: i64 = 2_000;

pub(crate) fn gather(sheet: &mut ScoreSheet, hit: &Hit, facts: &Facts) {
    let (Some(beacon), Some(browser)) = (&hit.beacon, &facts.browser) else { return };
    // A crawler renders pages in a headless browser, from cached answers, by a clock of its own.
    if facts.is_verified_bot() {
        return;
    }
    token(sheet, hit, beacon, browser);
    if !browser.tells.iter().any(|tell| tell.is_strong()) && suspicion(&browser.tells) >= SUSPICIOUS {
        sheet.add(Reason::AutomationSuspected);
    }
    if let Some(form) = &beacon.client.form {
        behaviour(sheet, form, browser);
    }
}

fn token(sheet: &mut ScoreSheet, hit: &Hit, beacon: &Beacon, browser: &BrowserFacts) {
    let looks_attended =
        !browser.tells.contains(&Tell::NoSignals) && beacon.client.form.is_none_or(|form| form.interactions() > 0);
    match beacon.token.state {
        // A form is sent even when the handshake failed, which may be our own outage.
        TokenState::Missing if hit.source == Source::Check && looks_attended => {
            sheet.record(Reason::ClientTokenMissing.code().into(), 0)
        }
        TokenState::Missing => sheet.add(Reason::ClientTokenMissing),
        TokenState::Invalid => sheet.add(Reason::ClientTokenInvalid),
        TokenState::Valid if browser.token_clients >= REUSED_FROM_CLIENTS => sheet.add(Reason::ClientTokenReused),
        TokenState::Valid => 0,
    };
}

fn suspicion(tells: &[Tell]) -> u32 {
    let (mut points, mut for_agent) = (0, 0);
    for tell in tells {
        match tell {
            Tell::NoSignals | Tell::EmulatedScreen => points += 2,
            Tell::DefaultScreen
            | Tell::NoPointer
            | Tell::SoftwareRenderer
            | Tell::NoWebgl
            | Tell::NoLanguage
            | Tell::HeaderMismatch
            | Tell::Devtools
            | Tell::CentredClick => points += 1,
            // One changed agent causes all of these, and people change theirs.
            Tell::AgentOverridden
            | Tell::PlatformMismatch
            | Tell::HintsMismatch
            | Tell::RendererMismatch
            | Tell::WorkerMismatch => for_agent = 1,
            Tell::Webdriver | Tell::DriverTrace | Tell::HeadlessAgent | Tell::Unknown => {}
        }
    }
    points + for_agent
}

fn behaviour(sheet: &mut ScoreSheet, form: &FormBehaviour, browser: &BrowserFacts) {
    // The fastest scripts submit before the handshake is back, so only their own clock can tell.
    if browser.time_on_page_ms.or(form.submit_ms.map(i64::from)).is_some_and(|ms| ms < TOO_FAST_MS) {
        sheet.add(Reason::SubmittedTooFast);
    }
    if form.interactions() == 0 {
        sheet.add(Reason::NoInteraction);
    }
}
