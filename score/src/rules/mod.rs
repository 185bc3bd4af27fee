//! A policy's named rules, written in CEL over the [`facts`].

mod check;
pub mod facts;
mod functions;
mod patterns;
mod types;

use cel::{Context, Value};
use control::{Action, Fault, Rule};
use schemas::{Decision, Facts, Hit, path, text::printable};

use self::{check::Condition, facts::Subject, functions::Matchers};
use crate::{
    reasons::Reason,
    scale::{Points, check_scale, points},
    sheet::{Ruling, ScoreSheet},
};

const MAX_RULES: usize = 100;
const MAX_NAME_CHARS: usize = 64;
/// In steps, for all rules together.
const MAX_WORK: usize = 50_000;

pub(crate) struct Rules {
    rules: Vec<Compiled>,
    functions: Context<'static, 'static>,
    costly: Vec<(usize, Fault)>,
}

/// The first live rule of each kind that matched. A `review` rule after an `allow` rule does not count.
#[derive(Default)]
pub(crate) struct RuleRulings {
    pub by_allow_or_block: Option<Ruling>,
    pub by_review: Option<Ruling>,
}

struct Compiled {
    name: String,
    when: Condition,
    effect: Effect,
    reads_path: bool,
    /// A match counts against the hit.
    is_strict: bool,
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
        let (mut rules, mut matchers, mut costly, mut work) = (Vec::new(), Matchers::default(), Vec::new(), 0);
        for (index, rule) in written.iter().enumerate().take(MAX_RULES) {
            let name = rule.name.chars().take(MAX_NAME_CHARS).collect::<String>();
            let fault = |key, cause| Fault::new(&["rules", &index.to_string(), key], format!("rule {name:?}: {cause}"));
            match compile(rule, &written[..index], &mut matchers) {
                Ok(rule) => {
                    work += rule.when.work;
                    costly.extend(excess(&rule.when, work).map(|cause| (index, fault("when", cause))));
                    rules.push(rule);
                }
                Err((key, cause)) => faults.push(fault(key, cause)),
            }
        }
        Self { rules, functions: functions::context(matchers.all), costly }
    }

    pub fn costly(&self) -> &[(usize, Fault)] {
        &self.costly
    }

    /// Records every rule that matches, and adds the shifts.
    pub fn apply(&self, sheet: &mut ScoreSheet, hit: &Hit, facts: &Facts) -> RuleRulings {
        let mut rulings = RuleRulings::default();
        if self.rules.is_empty() {
            return rulings;
        }
        let (score, reasons) = sheet.so_far();
        let outcomes = self.evaluate(Subject { hit, facts, path: &path::resolve(&hit.path), score, reasons });
        for (rule, outcome) in self.rules.iter().zip(outcomes) {
            match (outcome, &rule.effect) {
                (Some(false), _) => {}
                (None, _) => _ = sheet.add_named(Reason::RuleFailed, &rule.name),
                (Some(true), Effect::Shadow) => _ = sheet.add_named(Reason::RuleShadow, &rule.name),
                (Some(true), Effect::Shift(shift)) => _ = sheet.record(Reason::Rule.named(&rule.name).into(), *shift),
                (Some(true), Effect::Decide(decision)) => {
                    let ruling = Ruling::record(sheet, *decision, Reason::Rule, &rule.name);
                    match (decision, &rulings.by_allow_or_block) {
                        (_, Some(_)) => {}
                        (Decision::Review, None) => _ = rulings.by_review.get_or_insert(ruling),
                        (_, None) => rulings.by_allow_or_block = Some(ruling),
                    }
                }
            }
        }
        rulings
    }

    pub fn read_fact(&self, name: &str) -> bool {
        self.rules.iter().any(|rule| rule.when.tree.references().has_variable(name))
    }

    /// Whether each rule matches. `None` for one that fails.
    fn evaluate(&self, resolved: Subject) -> Vec<Option<bool>> {
        patterns::renew_budget();
        let spelled = Subject { path: &resolved.hit.path, ..resolved };
        let functions: &Context = &self.functions;
        let [of_resolved, of_spelled] = [&resolved, &spelled].map(|subject| {
            let mut scope = functions.new_inner_scope();
            scope.set_variable_resolver(subject);
            scope
        });
        let holds = |scope: &Context, rule: &Compiled| match scope.resolve(&rule.when.tree) {
            Ok(Value::Bool(matched)) => Some(matched),
            // A fact such as `bot_verified`, standing alone.
            Ok(Value::Null) => Some(false),
            _ => None,
        };
        // A rule about a query or an escape needs the path as it was spelled. That can only add matches, so a rule
        // that lets hits through gets it only if it has such a text, and never for a path that moves between folders.
        let is_direct = || resolved.path == path::decode(path::split(spelled.path).0);
        let needs_spelling = |rule: &Compiled| {
            rule.reads_path
                && resolved.path != spelled.path
                && (rule.is_strict || rule.when.has_url_syntax && is_direct())
        };
        let outcome = |rule| match holds(&of_resolved, rule) {
            Some(false) if needs_spelling(rule) => holds(&of_spelled, rule),
            outcome => outcome,
        };
        self.rules.iter().map(outcome).collect()
    }
}

/// Why a rule is too costly, if the rules up to and including it take `work` steps.
fn excess(when: &Condition, work: usize) -> Option<String> {
    if let Some(pattern) = &when.costly_pattern {
        return Some(format!(
            "the pattern {pattern:?} is too costly, alone or after those before it; repeat less, start it with `^`, \
             or write `[a-z0-9_]` for `\\w`"
        ));
    }
    (work > MAX_WORK).then(|| format!("it is too costly: with those before it, a hit may take over {MAX_WORK} steps"))
}

/// An error has the key of the rule that is at fault, and the cause.
fn compile(rule: &Rule, earlier: &[Rule], matchers: &mut Matchers) -> Result<Compiled, (&'static str, String)> {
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
    let is_strict = !matches!(effect, Effect::Decide(Decision::Allow) | Effect::Shift(..0));
    let reads_path = when.tree.references().has_variable("path");
    Ok(Compiled {
        name: rule.name.clone(),
        when,
        reads_path,
        is_strict,
        effect: if rule.shadow { Effect::Shadow } else { effect },
    })
}
