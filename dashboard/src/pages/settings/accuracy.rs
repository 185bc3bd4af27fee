//! Precision and recall of the labelled hits. `thresholds.js` fills them in for where the sliders stand.

use control::Thresholds;
use maud::{Markup, html};
use serde_json::{Value, json};
use service::Accuracy;

use crate::{
    parts::{number, table},
    visit::InProject,
};

pub fn panel(visit: &InProject, accuracy: &Accuracy) -> Markup {
    let (spam, ham) = (accuracy.spam.len() as u64, accuracy.ham.len() as u64);
    let rows = html! {
        @for (name, label) in [("review", "Review or block"), ("block", "Block")] {
            tr data-measure=(name) { th scope="row" { (label) } td.number {} td.number {} td.number {} }
        }
    };
    html! {
        div #accuracy data-steps=(steps(accuracy)) {
            @if spam + ham > 0 {
                (table("Labelled hits", &["Labelled hits", ">Precision", ">Recall", ">Genuine, flagged"], rows))
                p.muted {
                    "By the scores of " (number(spam)) " labelled spam and " (number(ham)) " genuine. Precision is how "
                    "much of what is flagged is spam, and recall how much of the spam is flagged."
                }
            }
            @if let Some(Thresholds { review, block }) = accuracy.suggested() {
                p.row {
                    "Suggested: review from " (review) ", block from " (block) "."
                    @if visit.is_admin {
                        button #suggestion type="button" data-review=(review) data-block=(block) {
                            "Use the suggestion"
                        }
                    }
                }
            } @else {
                p.muted {
                    a href=(visit.path("/review")) { "Label hits" } " to measure precision and recall. With "
                    (Accuracy::LEAST_LABELS) " of spam and as many genuine ones, you get a suggested setting."
                }
            }
        }
    }
}

/// The figures change only at a labelled score. A threshold has those of the first step that is not below it.
fn steps(accuracy: &Accuracy) -> Value {
    let mut scores = [&accuracy.spam[..], &accuracy.ham, &[1.0]].concat();
    scores.sort_by(f64::total_cmp);
    scores.dedup();
    let share = |share: Option<f64>| share.map_or("–".to_owned(), |share| format!("{:.1}%", 100.0 * share));
    let steps = scores.into_iter().map(|score| {
        let measure = accuracy.at(score);
        let cells = [share(measure.precision), share(measure.recall), number(measure.counts.ham_flagged)];
        json!({"score": score, "cells": cells})
    });
    steps.collect()
}
