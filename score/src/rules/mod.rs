//! A policy's named rules, written in CEL over the [`facts`].

mod check;
pub mod facts;
mod functions;
mod types;

use cel::{Context, IdedExpr, Value};
use control::{Action, Fault, Rule};
use schemas::{Decision, Facts, Hit, text::printable};

use self::{facts::Subject, functions::Matcher};
use crate::{
    reasons::Reason,
    scale::{Points, check_scale, points},
    sheet::{Ruling, ScoreSheet},
};

const MAX_RULES: usize = 100;
const MAX_NAME_CHARS: usize = 64;

pub(crate) struct Rules {
    rules: Vec<Compiled>,
    functions: Context<'static, 'static>,
}

struct Compiled {
    name: String,
    when: IdedExpr,
    effect: Effect,
}

enum Effect {
    Decide(Decision),
    Shift(Points),
    Shadow,
}

impl Rules {
    pub fn new(written: &[Rule], faults: &mut Vec<Fault>) -> Self {
        if written.len() > MAX_RULES {
            let cause = format!("there are {} rules, and a policy holds at most {MAX_RULES}", written.len());
            faults.push(Fault::new(&["rules", &MAX_RULES.to_string()], cause));
        }
        let (mut rules, mut matchers) = (Vec::new(), Vec::new());
        for (index, rule) in written.iter().enumerate().take(MAX_RULES) {
            match compile(rule, &written[..index], &mut matchers) {
                Ok(rule) => rules.push(rule),
                Err((key, cause)) => {
                    let name = rule.name.chars().take(MAX_NAME_CHARS).collect::<String>();
                    faults.push(Fault::new(&["rules", &index.to_string(), key], format!("rule {name:?}: {cause}")));
                }
            }
        }
        Self { rules, functions: functions::context(matchers) }
    }

    /// Records every rule that matches, and adds the shifts. The first live rule that decides is the ruling.
    pub fn apply(&self, sheet: &mut ScoreSheet, hit: &Hit, facts: &Facts) -> Option<Ruling> {
        if self.rules.is_empty() {
            return None;
        }
        let (score, reasons) = sheet.so_far();
        let outcomes = self.evaluate(&Subject { hit, facts, score, reasons });
        let mut first = None;
        for (rule, outcome) in self.rules.iter().zip(outcomes) {
            match (outcome, &rule.effect) {
                (Some(false), _) => {}
                (None, _) => _ = sheet.add_named(Reason::RuleFailed, &rule.name),
                (Some(true), Effect::Shadow) => _ = sheet.add_named(Reason::RuleShadow, &rule.name),
                (Some(true), Effect::Shift(shift)) => _ = sheet.record(Reason::Rule.named(&rule.name).into(), *shift),
                (Some(true), Effect::Decide(decision)) => {
                    first.get_or_insert(Ruling::record(sheet, *decision, Reason::Rule, &rule.name));
                }
            }
        }
        first
    }

    pub fn read_fact(&self, name: &str) -> bool {
        self.rules.iter().any(|rule| rule.when.references().has_variable(name))
    }

    /// Whether each rule matches. `None` for one that fails.
    fn evaluate(&self, subject: &Subject) -> Vec<Option<bool>> {
        let functions: &Context = &self.functions;
        let mut scope = functions.new_inner_scope();
        scope.set_variable_resolver(subject);
        let outcome = |rule: &Compiled| match scope.resolve(&rule.when) {
            Ok(Value::Bool(matched)) => Some(matched),
            // A fact such as `bot_verified`, standing alone.
            Ok(Value::Null) => Some(false),
            _ => None,
        };
        self.rules.iter().map(outcome).collect()
    }
}

/// An error has the key of the rule that is at fault, and the cause.
fn compile(rule: &Rule, earlier: &[Rule], matchers: &mut Vec<Matcher>) -> Result<Compiled, (&'static str, String)> {
    let is_plain = rule.name.chars().all(|c| !c.is_ascii() || c.is_alphanumeric() || "-_. ".contains(c));
    let is_printable = printable(&rule.name) == rule.name;
    if !is_plain || !is_printable || rule.name.trim().is_empty() || rule.name.chars().count() > MAX_NAME_CHARS {
        return Err(("name", format!("a name is 1 to {MAX_NAME_CHARS} letters, digits, spaces, `-`, `_` or `.`")));
    }
    if earlier.iter().any(|other| other.name == rule.name) {
        return Err(("name", "an earlier rule has this name".to_owned()));
    }
    let effect = match (rule.action, rule.shift) {
        (Action::Score, Some(shift)) => {
            Effect::Shift(points(check_scale("`shift`", shift, -1.0).map_err(|cause| ("shift", cause))?))
        }
        (Action::Score, None) => return Err(("action", "`score` needs a `shift`, such as 0.2 or -0.2".to_owned())),
        (_, Some(_)) => return Err(("shift", "`shift` goes only with the action `score`".to_owned())),
        (Action::Allow, None) => Effect::Decide(Decision::Allow),
        (Action::Review, None) => Effect::Decide(Decision::Review),
        (Action::Block, None) => Effect::Decide(Decision::Block),
    };
    let when = check::compile(&rule.when, matchers).map_err(|cause| ("when", cause))?;
    Ok(Compiled { name: rule.name.clone(), when, effect: if rule.shadow { Effect::Shadow } else { effect } })
}
