//! From a submission's honeypot, timing and repeats to reasons, and how much there was to go on.

use schemas::{ChallengeOutcome, Facts, Hit};

use crate::{browser::TOO_FAST_MS, reasons::Reason, sheet::ScoreSheet};

const REPEATED_FROM_SENDERS: u16 = 4;
/// One person may well send a message a few times, when a site gives no sign of having got it.
const REPEATED_FROM_TIMES: u16 = 9;
const CAMPAIGN_FROM_SENDERS: u16 = 9;
const OF_THE_ADDRESS: [Reason; 5] =
    [Reason::IpTor, Reason::IpScanner, Reason::IpProxy, Reason::IpVpn, Reason::IpDatacenter];

pub(crate) fn gather(sheet: &mut ScoreSheet, hit: &Hit, facts: &Facts) {
    let (Some(submission), Some(form)) = (&hit.submission, &facts.form) else { return };
    // The beacon's timing is the better one: a cached page says that it was loaded hours ago.
    let beacon_timed_it = hit.beacon.as_ref().is_some_and(|beacon| beacon.client.is_form());
    let is_campaign = form.repeat_senders >= CAMPAIGN_FROM_SENDERS;
    let is_repeated = form.repeat_senders >= REPEATED_FROM_SENDERS || form.repeats >= REPEATED_FROM_TIMES;
    for (holds, reason) in [
        (submission.spam_test, Reason::SpamTest),
        (submission.honeypot_filled == Some(true), Reason::HoneypotFilled),
        (!beacon_timed_it && submission.elapsed_ms.is_some_and(|ms| ms < TOO_FAST_MS), Reason::SubmittedTooFast),
        (form.has_too_many_emails, Reason::EmailsTooMany),
        (is_campaign, Reason::MessageCampaign),
        (is_repeated && !is_campaign, Reason::MessageRepeated),
        (form.turnstile_passed == Some(false), Reason::TurnstileFailed),
        (form.challenge == Some(ChallengeOutcome::Stale), Reason::ChallengeStale),
        (form.challenge == Some(ChallengeOutcome::Failed), Reason::ChallengeFailed),
    ] {
        if holds {
            sheet.add(reason);
        }
    }
    // A spammer can do the work too, so it excuses nothing that the sender wrote or did.
    if form.challenge == Some(ChallengeOutcome::Passed) {
        let credit = sheet.weight(Reason::ChallengePassed).max(-sheet.share_of(&OF_THE_ADDRESS).max(0));
        sheet.record(Reason::ChallengePassed.code().into(), credit);
    }
}

/// From 0.1 to 1: rises with each kind of signal that a check had, and falls with each look-up that gave no answer.
pub fn confidence(hit: &Hit, facts: &Facts) -> f64 {
    let (Some(submission), Some(form)) = (&hit.submission, &facts.form) else { return 0.1 };
    let signals = [
        (true, 35),
        (hit.ip.is_some(), 15),
        (form.email.is_some(), 15),
        (form.content.is_some(), 15),
        (hit.user_agent.is_some(), 5),
        (submission.honeypot_filled.is_some() || submission.elapsed_ms.is_some(), 5),
        (hit.beacon.is_some() || form.turnstile_passed.is_some() || form.challenge.is_some(), 10),
    ];
    let percent: i32 = signals.into_iter().filter_map(|(had, percent)| had.then_some(percent)).sum();
    f64::from((percent - 10 * form.unanswered.len().min(9) as i32).max(10)) / 100.0
}
