//! The scale of scores, and the weight of each reason on it.

use std::collections::BTreeMap;

use control::{Fault, hint};

use crate::reasons::Reason;

/// Thousandths of a score. Whole numbers add up the same in any order and on any machine.
pub(crate) type Points = i32;

pub(crate) const FULL: Points = 1_000;

pub(crate) fn points(score: f64) -> Points {
    (score * f64::from(FULL)).round() as Points
}

pub(crate) fn score(points: Points) -> f64 {
    f64::from(points) / f64::from(FULL)
}

/// Checks a number on the scale of scores, which people often take to run to 100.
pub(crate) fn check_scale(what: &str, value: f64, least: f64) -> Result<f64, String> {
    if (least..=1.0).contains(&value) {
        return Ok(value);
    }
    let hundredth = (value * 1e4).round() / 1e6;
    let hint = if (least..=1.0).contains(&hundredth) { format!("; for {value}% write {hundredth}") } else { "".into() };
    Err(format!("{what} is {value}, and must be from {least} to 1{hint}"))
}

pub(crate) fn weights(chosen: &BTreeMap<String, f64>, faults: &mut Vec<Fault>) -> Vec<Points> {
    let mut weights: Vec<Points> = Reason::ALL.iter().map(|reason| points(reason.default_weight())).collect();
    for (code, weight) in chosen {
        let weight = check_scale(&format!("the weight of `{code}`"), *weight, -1.0);
        match weighable(code).and_then(|reason| Ok((reason, weight?))) {
            Ok((reason, weight)) => weights[reason as usize] = points(weight),
            Err(cause) => faults.push(Fault::new(&["weights", code], cause)),
        }
    }
    weights
}

fn weighable(code: &str) -> Result<Reason, String> {
    let signals = || Reason::ALL.iter().copied().filter(|reason| !reason.is_of_policy());
    signals().find(|reason| reason.code() == code).ok_or_else(|| match Reason::of(code) {
        Some(reason) if reason.is_of_policy() => format!("`{code}` is the policy's own doing, and takes no weight"),
        Some(reason) if reason != Reason::BotName => {
            format!("only `{}` as a whole takes a weight; for one of them write a `score` rule", reason.code())
        }
        _ => format!("there is no reason `{code}` to weigh{}", hint(code, signals().map(Reason::code))),
    })
}
