//! The regular expressions of rules, within a bound on their memory and on their time for one hit.
//!
//! A pattern becomes a DFA, which takes one step for each byte of a text. One that would make too large a DFA is
//! costly: a new policy may not have it, and in a stored one it is simulated for as long as a hit's budget lasts.

use std::cell::Cell;

use regex_automata::{
    Input,
    dfa::{Automaton, StartKind, dense},
    nfa::thompson::{self, WhichCaptures, pikevm::PikeVM},
};

const MAX_NFA_BYTES: usize = 1 << 20;
const MAX_DFA_BYTES: usize = 1 << 20;
/// For all patterns of a policy. A DFA that is given up counts too, since building it took the time.
const POLICY_BYTES: usize = 8 << 20;
/// In steps of a DFA: a few milliseconds, and more than a policy with no costly rule can use.
const HIT_STEPS: usize = 5_000_000;
/// What one state of a simulated pattern costs for one byte.
const SIMULATED_STEPS: usize = 4;

thread_local! {
    static STEPS_LEFT: Cell<usize> = const { Cell::new(0) };
}

/// Call it before the rules of each hit. The steps depend on the texts alone, so a replay spends them alike.
pub(super) fn renew_budget() {
    STEPS_LEFT.set(HIT_STEPS);
}

fn spend(steps: usize) -> Option<()> {
    STEPS_LEFT.get().checked_sub(steps).map(|left| STEPS_LEFT.set(left))
}

pub(super) struct Pattern {
    dfa: Option<Box<dense::DFA<Vec<u32>>>>,
    /// Also for a `\b` beside text that is not ASCII, at which a DFA gives up.
    simulation: PikeVM,
}

/// What is left of a policy's memory for patterns.
pub(super) struct PatternMemory(usize);

impl Default for PatternMemory {
    fn default() -> Self {
        Self(POLICY_BYTES)
    }
}

impl Pattern {
    pub fn new(text: &str, memory: &mut PatternMemory) -> Result<Self, String> {
        let config =
            thompson::Config::new().nfa_size_limit(Some(MAX_NFA_BYTES)).which_captures(WhichCaptures::Implicit);
        let nfa = thompson::Compiler::new().configure(config).build(text).map_err(|error| describe(text, &error))?;
        memory.0 = memory.0.saturating_sub(nfa.memory_usage());
        let room = MAX_DFA_BYTES.min(memory.0);
        let config = dense::Config::new().start_kind(StartKind::Unanchored).unicode_word_boundary(true);
        let config = config.dfa_size_limit(Some(room)).determinize_size_limit(Some(room));
        let dfa = (room > 0).then(|| dense::Builder::new().configure(config).build_from_nfa(&nfa).ok()).flatten();
        memory.0 = memory.0.saturating_sub(dfa.as_ref().map_or(room, dense::DFA::memory_usage));
        Ok(Self {
            dfa: dfa.map(Box::new),
            simulation: PikeVM::new_from_nfa(nfa).map_err(|error| describe(text, &error))?,
        })
    }

    pub fn is_costly(&self) -> bool {
        self.dfa.is_none()
    }

    /// `None` once the hit's budget is spent.
    pub fn is_match(&self, text: &str) -> Option<bool> {
        let input = Input::new(text).earliest(true);
        if let Some(dfa) = &self.dfa {
            spend(text.len())?;
            if let Ok(found) = dfa.try_search_fwd(&input) {
                return Some(found.is_some());
            }
        }
        spend((text.len() + 1) * self.simulation.get_nfa().states().len() * SIMULATED_STEPS)?;
        Some(self.simulation.is_match(&mut self.simulation.create_cache(), input))
    }
}

fn describe(text: &str, error: &thompson::BuildError) -> String {
    if error.size_limit().is_some() {
        return format!("the pattern {text:?} is too costly; repeat less, or write `[a-z0-9_]` for `\\w`");
    }
    let message = schemas::text::root_cause(error);
    let cause = message.lines().last().unwrap_or_default().trim_start_matches("error: ");
    format!("the pattern {text:?} is not valid: {cause}")
}
