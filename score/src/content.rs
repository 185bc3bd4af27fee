//! From what the heuristics, the classifier and the LLM make of a message to categories and reasons.

use schemas::{ContentFacts, Facts, LlmFacts};
use serde::Serialize;

use crate::{reasons::Reason, scale::Points, sheet::ScoreSheet};

/// From here the built-in layers have a doubt, from `LIKELY` they name a category, and from `SURE` they need no LLM.
const DOUBTFUL: f64 = 0.4;
const LIKELY: f64 = 0.6;
const SURE: f64 = 0.9;
/// Below this there is no sign worth the name.
const PLAIN: f64 = 0.2;

const LLM_CLEAR: f64 = 0.2;
const LLM_LIKELY: f64 = 0.7;
const LLM_SURE: f64 = 0.95;

/// The heuristics' hints reach this with no proper sign beside them.
const HINTS_ALONE: f64 = 0.25;
const SUPPORT: f64 = 0.4;

/// Text that is made to get past a filter may get past an LLM too.
const EVASIONS: [&str; 4] = ["prompt_injection", "lookalike_characters", "invisible_characters", "link_markup"];

/// Each from 0 to 1.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Categories {
    pub spam: f64,
    pub fraud: f64,
    pub cold_email: f64,
}

impl Categories {
    fn built_in(content: &ContentFacts) -> Self {
        let probability = content.spam_probability.unwrap_or(0.0);
        let by_classifier = if content.spam >= PLAIN { beside_a_sign(probability) } else { alone(probability) };
        let spam = either(content.spam, by_classifier);
        // The classifier knows no categories, so it only supports one that the heuristics have found.
        let support = SUPPORT * probability;
        let supported = |found| if found > HINTS_ALONE { either(found, support) } else { found };
        Self { spam, fraud: supported(content.fraud), cold_email: supported(content.cold_email) }.rounded()
    }

    fn of_llm(llm: &LlmFacts) -> Self {
        Self { spam: llm.spam, fraud: llm.fraud, cold_email: llm.cold_email }
    }

    fn rounded(self) -> Self {
        let each = |value: f64| (value.clamp(0.0, 1.0) * 1e3).round() / 1e3;
        Self { spam: each(self.spam), fraud: each(self.fraud), cold_email: each(self.cold_email) }
    }

    fn highest(self) -> f64 {
        self.spam.max(self.fraud).max(self.cold_email)
    }

    /// Of the reasons for spam, fraud and cold email, those whose category reaches `least`.
    fn reasons(self, least: f64, reasons: [Reason; 3]) -> impl Iterator<Item = Reason> + Clone {
        let reached = [self.spam, self.fraud, self.cold_email].map(|value| value >= least);
        reasons.into_iter().zip(reached).filter_map(|(reason, reached)| reached.then_some(reason))
    }
}

/// On business prose the classifier errs even at 0.95. Alone it reaches `LIKELY` only from about 0.985.
fn alone(probability: f64) -> f64 {
    0.55 * probability.powi(2) + 0.2 * probability.powi(64)
}

/// With the faintest sign it reaches `LIKELY` from about 0.55.
fn beside_a_sign(probability: f64) -> f64 {
    0.8 * (probability * probability.sqrt()).sqrt()
}

fn either(a: f64, b: f64) -> f64 {
    1.0 - (1.0 - a) * (1.0 - b)
}

/// The project's own labels have the last word.
pub fn categories(content: &ContentFacts, llm: Option<&LlmFacts>) -> Categories {
    let found = before_feedback(content, llm);
    match crate::feedback::is_spam(content) {
        Some(true) => Categories { spam: found.spam.max(SURE), ..found },
        Some(false) => Categories::default(),
        None => found,
    }
}

fn before_feedback(content: &ContentFacts, llm: Option<&LlmFacts>) -> Categories {
    let own = Categories::built_in(content);
    let Some(llm) = llm else { return own };
    let Categories { spam, fraud, cold_email } = if clears(content, llm) { Categories::default() } else { own };
    Categories { spam: spam.max(llm.spam), fraud: fraud.max(llm.fraud), cold_email: cold_email.max(llm.cold_email) }
        .rounded()
}

/// How strongly the message is unwanted, in whichever category.
pub fn risk(content: &ContentFacts, llm: Option<&LlmFacts>) -> f64 {
    categories(content, llm).highest()
}

/// The `spam` category: every layer's word on it together.
pub fn spam_probability(content: &ContentFacts, llm: Option<&LlmFacts>) -> f64 {
    categories(content, llm).spam
}

/// Whether an LLM is worth asking: the built-in layers have a doubt, or the classifier could not read the prose.
pub fn is_unsure(content: &ContentFacts) -> bool {
    let risk = Categories::built_in(content).highest();
    let unread = content.spam_probability.is_none() && (content.language.is_some() || content.links > 0);
    risk < SURE && (risk >= PLAIN || unread)
}

fn clears(content: &ContentFacts, llm: &LlmFacts) -> bool {
    let evades = content.flags.iter().any(|flag| EVASIONS.contains(&flag.as_str()));
    Categories::of_llm(llm).highest() <= LLM_CLEAR && is_unsure(content) && !evades
}

/// Comes after all other signals, since what an LLM may add depends on them.
pub(crate) fn gather(sheet: &mut ScoreSheet, facts: &Facts) {
    let Some(form) = &facts.form else { return };
    let Some(content) = &form.content else { return };
    let own = Categories::built_in(content);
    let added = match own.highest() {
        LIKELY.. => sheet
            .add_strongest(own.reasons(LIKELY, [Reason::ContentSpam, Reason::ContentFraud, Reason::ContentColdEmail])),
        DOUBTFUL.. => sheet.add(Reason::ContentSuspicious),
        _ => 0,
    };
    match &form.llm {
        Some(llm) if added > 0 && clears(content, llm) => {
            sheet.record(Reason::LlmCleared.code().into(), sheet.weight(Reason::LlmCleared).max(0) - added);
        }
        Some(llm) => accuse(sheet, Categories::of_llm(llm), own, added),
        None => {}
    }
}

/// The LLM read the same text as the built-in layers, so it only tops up the points that they `added`.
fn accuse(sheet: &mut ScoreSheet, llm: Categories, own: Categories, mut added: Points) {
    let is_sure = llm.highest() >= LLM_SURE;
    for reason in llm.reasons(LLM_LIKELY, [Reason::LlmSpam, Reason::LlmFraud, Reason::LlmColdEmail]) {
        let more = (sheet.weight(reason) - added).max(0);
        added += sheet.record(reason.code().into(), if is_sure { more } else { more.min(sheet.room_below_block()) });
    }
    if llm.spam.max(llm.fraud) >= LLM_SURE && own.spam.max(own.fraud) >= LIKELY {
        sheet.add(Reason::LlmConfirmed);
    }
}
