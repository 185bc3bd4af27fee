//! How well a threshold parts a project's labelled spam from its labelled ham.

use control::{Outcomes, Thresholds};
use serde::Serialize;

use crate::{ServiceError, Services};

/// What a customer costs who is held for review, and one who is blocked, where a spam that passes costs 1.
const HELD_COST: u64 = 5;
const BLOCKED_COST: u64 = 50;
/// Customers that nobody has labelled score a little higher than those that somebody has.
const BLOCK_MARGIN: f64 = 0.05;
/// In hundredths. A hit with nothing against it scores 10.
const REVIEW_RANGE: std::ops::RangeInclusive<u8> = 15..=95;

/// The labelled observations that are still stored.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Accuracy {
    /// The current scores of each kind, from the lowest.
    pub spam: Vec<f64>,
    pub ham: Vec<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Measure {
    /// The share of spam in what is flagged. `None` if nothing is.
    pub precision: Option<f64>,
    /// The share of spam that is flagged. `None` with no spam.
    pub recall: Option<f64>,
    pub counts: Outcomes,
}

impl Accuracy {
    /// A suggestion takes this many labels of each kind.
    pub const LEAST_LABELS: usize = 10;

    /// A score from `threshold` up counts as flagged.
    pub fn at(&self, threshold: f64) -> Measure {
        let part = |scores: &[f64]| {
            let below = scores.partition_point(|score| *score < threshold);
            (below as u64, (scores.len() - below) as u64)
        };
        let ((spam_missed, spam_caught), (ham_passed, ham_flagged)) = (part(&self.spam), part(&self.ham));
        let share = |of: u64| (of > 0).then(|| spam_caught as f64 / of as f64);
        let counts = Outcomes { spam_caught, spam_missed, ham_flagged, ham_passed };
        Measure { precision: share(spam_caught + ham_flagged), recall: share(counts.spam()), counts }
    }

    /// The cheapest thresholds, and of equally cheap ones those nearest the defaults.
    pub fn suggested(&self) -> Option<Thresholds> {
        if self.spam.len().min(self.ham.len()) < Self::LEAST_LABELS {
            return None;
        }
        let default = Thresholds::default();
        let review = self.cheapest(REVIEW_RANGE, default.review, HELD_COST, 0.0)?;
        // Fewer customers than one of them costs cannot show that a lower threshold would pay.
        let floor = if (self.ham.len() as u64) < BLOCKED_COST { (default.block * 100.0).round() as u8 } else { 0 };
        let block = self.cheapest(floor.max(review + 1)..=100, default.block, BLOCKED_COST, BLOCK_MARGIN)?;
        Some(Thresholds { review: score(review), block: score(block) })
    }

    fn cheapest(&self, hundredths: impl Iterator<Item = u8>, default: f64, ham_cost: u64, margin: f64) -> Option<u8> {
        hundredths.min_by_key(|candidate| {
            let at = score(*candidate);
            let cost = self.at(at).counts.spam_missed + ham_cost * self.at(at - margin).counts.ham_flagged;
            (cost, ((at - default).abs() * 100.0).round() as u8)
        })
    }
}

fn score(hundredths: u8) -> f64 {
    f64::from(hundredths) / 100.0
}

impl Services {
    /// Asks ClickHouse only if the project has labelled an observation.
    pub async fn accuracy(&self, project_id: &str) -> Result<Accuracy, ServiceError> {
        let state = self.control.state();
        let feedback = state.feedback(project_id);
        let ids: Vec<&str> = feedback.labels().map(|(id, _)| id).collect();
        let mut accuracy = Accuracy::default();
        if ids.is_empty() {
            return Ok(accuracy);
        }
        for row in self.store()?.scores(project_id, &ids).await.map_err(ServiceError::of_own_query)? {
            let is_spam = feedback.label_of(&row.id).is_some_and(|label| label.is_spam);
            if is_spam { &mut accuracy.spam } else { &mut accuracy.ham }.push(row.score);
        }
        accuracy.spam.sort_by(f64::total_cmp);
        accuracy.ham.sort_by(f64::total_cmp);
        Ok(accuracy)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn accuracy(spam: &[(f64, usize)], ham: &[(f64, usize)]) -> Accuracy {
        let scores = |runs: &[(f64, usize)]| runs.iter().flat_map(|(score, count)| vec![*score; *count]).collect();
        Accuracy { spam: scores(spam), ham: scores(ham) }
    }

    fn suggested(spam: &[(f64, usize)], ham: &[(f64, usize)]) -> Option<(f64, f64)> {
        accuracy(spam, ham).suggested().map(|thresholds| (thresholds.review, thresholds.block))
    }

    #[test]
    fn a_score_at_the_threshold_is_flagged_and_a_share_of_nothing_is_unknown() {
        let accuracy = accuracy(&[(0.25, 1), (0.45, 3)], &[(0.1, 5), (0.5, 2)]);
        let counts = Outcomes { spam_caught: 3, spam_missed: 1, ham_flagged: 2, ham_passed: 5 };
        assert_eq!(accuracy.at(0.45), Measure { precision: Some(0.6), recall: Some(0.75), counts });
        assert_eq!((accuracy.at(0.9).precision, accuracy.at(0.9).recall), (None, Some(0.0)));
        assert_eq!(Accuracy::default().at(0.5).recall, None);
    }

    #[test]
    fn a_suggestion_needs_both_kinds_and_spares_customers_first() {
        assert_eq!(suggested(&[(0.9, 100)], &[(0.1, 9)]), None);
        assert_eq!(suggested(&[(0.9, 9)], &[(0.1, 100)]), None);
        assert_eq!(suggested(&[(0.9, 10)], &[(0.1, 10)]), Some((0.45, 0.8)));
        assert_eq!(suggested(&[(0.35, 10)], &[(0.1, 10)]), Some((0.35, 0.8)));
        assert_eq!(suggested(&[(0.6, 10)], &[(0.1, 50)]), Some((0.45, 0.6)));
        let (review, block) = suggested(&[(0.85, 40)], &[(0.1, 60), (0.85, 1)]).unwrap();
        assert!(review == 0.45 && block > 0.85, "{review} {block}");
    }
}
