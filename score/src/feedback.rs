//! From what a project's feedback says of a sender and a message to reasons.

use schemas::{ContentFacts, Facts};

use crate::{reasons::Reason, sheet::ScoreSheet};

const LIKE_SPAM: f64 = 0.35;
/// Higher, since it lifts other reasons: next to the same message.
const LIKE_HAM: f64 = 0.7;

const OF_THE_TEXT: [Reason; 9] = [
    Reason::ContentSpam,
    Reason::ContentFraud,
    Reason::ContentColdEmail,
    Reason::ContentSuspicious,
    Reason::LlmSpam,
    Reason::LlmFraud,
    Reason::LlmColdEmail,
    Reason::LlmConfirmed,
    Reason::LlmCleared,
];
const OF_REPEATS: [Reason; 2] = [Reason::MessageRepeated, Reason::MessageCampaign];

/// Whether the project's labels make a message spam or ham, if they settle it.
pub(crate) fn is_spam(content: &ContentFacts) -> Option<bool> {
    let learned = content.learned?;
    let by_likeness = match (learned.spam_likeness, learned.ham_likeness) {
        (spam, ham) if ham >= LIKE_HAM && ham >= spam => Some(false),
        (spam, ham) if spam >= LIKE_SPAM && spam > ham => Some(true),
        _ => None,
    };
    learned.marked_spam.or(by_likeness)
}

/// Comes last, since it takes back or tops up what the other signals made of the message.
pub(crate) fn gather(sheet: &mut ScoreSheet, facts: &Facts) {
    let form = facts.form.as_deref();
    match form.and_then(|form| is_spam(form.content.as_ref()?)) {
        Some(true) => {
            // It is the same text again, which alone should not block.
            let more = (sheet.weight(Reason::FeedbackContentSpam) - sheet.share_of(&OF_THE_TEXT)).max(0);
            sheet.record(Reason::FeedbackContentSpam.code().into(), more);
        }
        Some(false) if sheet.withdraw(&OF_THE_TEXT) | sheet.withdraw(&OF_REPEATS) => {
            sheet.add(Reason::FeedbackContentHam);
        }
        _ => {}
    }
    let senders = [
        (facts.ip_marked_spam, Reason::FeedbackIpSpam, Reason::FeedbackIpHam),
        (form.and_then(|form| form.email.as_ref()?.marked_spam), Reason::FeedbackEmailSpam, Reason::FeedbackEmailHam),
    ];
    for (marked_spam, as_spam, as_ham) in senders {
        if let Some(is_spam) = marked_spam {
            sheet.add(if is_spam { as_spam } else { as_ham });
        }
    }
}
