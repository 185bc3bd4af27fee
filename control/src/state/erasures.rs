//! Looks up erasures.

use schemas::{Facts, Hit};

use super::State;
use crate::erasures::{Erasure, Senders};

impl State {
    /// Oldest first. The list only grows.
    pub fn erasures(&self) -> &[Erasure] {
        &self.erasures.all
    }

    pub fn unfinished_erasures(&self) -> impl Iterator<Item = &Erasure> {
        self.erasures.unfinished.iter().map(|place| &self.erasures.all[*place])
    }

    /// Hashes nothing in a project that has erased nothing.
    pub fn is_erased(&self, hit: &Hit, facts: &Facts) -> bool {
        self.erasures.times.get(&hit.project_id).is_some_and(|times| {
            let Senders { ip, email } = self.feedback(&hit.project_id).senders_of(hit, facts);
            [None, ip, email].iter().any(|sender| times.get(sender).is_some_and(|at| hit.received_at <= *at))
        })
    }
}
