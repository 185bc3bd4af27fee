//! Adds signals up into a score, and keeps each one's share of it.

use std::borrow::Cow;

use schemas::{Decision, Share};

use crate::{
    reasons::{BASE_SCORE, BASE_SIGNAL, Reason},
    scale::{FULL, Points, points, score},
};

fn is_among(code: &str, reasons: &[Reason]) -> bool {
    reasons.iter().any(|reason| reason.code() == code)
}

pub(crate) struct ScoreSheet<'a> {
    /// In the order of [`Reason::ALL`].
    weights: &'a [Points],
    /// Each has a weight of 0.
    shadowed: &'a [Reason],
    block_threshold: f64,
    reasons: Vec<Cow<'static, str>>,
    shares: Vec<(Cow<'static, str>, Points)>,
}

impl<'a> ScoreSheet<'a> {
    pub fn new(weights: &'a [Points], shadowed: &'a [Reason], block_threshold: f64) -> Self {
        Self {
            weights,
            shadowed,
            block_threshold,
            reasons: Vec::new(),
            shares: vec![(BASE_SIGNAL.into(), points(BASE_SCORE))],
        }
    }

    pub fn weight(&self, reason: Reason) -> Points {
        self.weights[reason as usize]
    }

    /// Records `reason` at its weight, which it returns.
    pub fn add(&mut self, reason: Reason) -> Points {
        self.record(reason.code().into(), self.weight(reason))
    }

    /// The same for a reason whose code ends in a name.
    pub fn add_named(&mut self, reason: Reason, name: &str) -> Points {
        self.record(reason.named(name).into(), self.weight(reason))
    }

    pub fn record(&mut self, code: Cow<'static, str>, points: Points) -> Points {
        if self.shadowed.iter().any(|reason| code.split(':').next() == Some(reason.stem())) {
            self.reasons.push(Reason::Shadow.named(&code).into());
            return 0;
        }
        if points != 0 {
            self.shares.push((code.clone(), points));
        }
        self.reasons.push(code);
        points
    }

    /// Records each of several reasons that tell of one thing, but counts only the strongest.
    pub fn add_strongest(&mut self, reasons: impl Iterator<Item = Reason> + Clone) -> Points {
        self.add_strongest_up_to(reasons, Points::MAX)
    }

    pub fn add_strongest_up_to(&mut self, reasons: impl Iterator<Item = Reason> + Clone, most: Points) -> Points {
        let strongest = reasons.clone().min_by_key(|reason| -self.weight(*reason));
        let share = |sheet: &Self, reason| if Some(reason) == strongest { sheet.weight(reason).min(most) } else { 0 };
        reasons.map(|reason| self.record(reason.code().into(), share(self, reason))).sum()
    }

    /// What `reasons` have added so far.
    pub fn share_of(&self, reasons: &[Reason]) -> Points {
        self.shares.iter().filter(|(code, _)| is_among(code, reasons)).map(|(_, points)| points).sum()
    }

    /// Takes `reasons` out again, and tells whether any was there.
    pub fn withdraw(&mut self, reasons: &[Reason]) -> bool {
        let before = self.reasons.len();
        self.reasons.retain(|code| !is_among(code, reasons));
        self.shares.retain(|(code, _)| !is_among(code, reasons));
        self.reasons.len() < before
    }

    /// The score and the reasons as they stand.
    pub fn so_far(&self) -> (f64, &[Cow<'static, str>]) {
        (score(self.sum().clamp(0, FULL)), &self.reasons)
    }

    /// The most that can be added without reaching `block`.
    pub fn room_below_block(&self) -> Points {
        (points(self.block_threshold) - 1 - self.sum()).max(0)
    }

    /// What is missing to reach `threshold`.
    pub fn short_of(&self, threshold: Points) -> Points {
        (threshold - self.sum()).max(0)
    }

    fn sum(&self) -> Points {
        self.shares.iter().map(|(_, points)| points).sum()
    }

    /// The score, its reasons, and shares that add up to it.
    pub fn finish(mut self) -> (f64, Vec<Cow<'static, str>>, Vec<Share>) {
        let sum = self.sum();
        let total = sum.clamp(0, FULL);
        if sum != total {
            self.shrink(sum - total);
        }
        let shares = self.shares.into_iter().map(|(signal, points)| Share { signal, share: score(points) });
        (score(total), self.reasons, shares.collect())
    }

    /// Takes `excess` from the signals that point its way, in proportion to their size.
    fn shrink(&mut self, mut excess: Points) {
        let sign = excess.signum();
        let culprits = self.shares.iter_mut().skip(1).map(|(_, points)| points).filter(|p| p.signum() == sign);
        let culprits: Vec<&mut Points> = culprits.collect();
        let mut rest: Points = culprits.iter().map(|points| **points).sum();
        for points in culprits {
            let cut = excess * *points / rest;
            rest -= *points;
            excess -= cut;
            *points -= cut;
        }
    }
}

/// A decision that a part of the policy takes, whatever the score.
pub(crate) struct Ruling {
    pub decision: Decision,
    pub reason: String,
}

impl Ruling {
    /// Also puts the reason among the verdict's, whether or not this ruling prevails.
    pub fn record(sheet: &mut ScoreSheet, decision: Decision, reason: Reason, name: &str) -> Self {
        sheet.add_named(reason, name);
        Self { decision, reason: reason.named(name) }
    }
}
