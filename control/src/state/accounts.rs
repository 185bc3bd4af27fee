//! Looks up accounts.

use std::sync::Arc;

use super::State;
use crate::accounts::{Account, canonical};

impl State {
    pub fn accounts(&self) -> impl Iterator<Item = &Arc<Account>> {
        self.accounts.by_name.values()
    }

    pub fn account(&self, name: &str) -> Option<&Arc<Account>> {
        self.accounts.by_name.get(&canonical(name))
    }

    pub fn is_signed_out(&self, session_id: &str) -> bool {
        self.accounts.signed_out.contains_key(session_id)
    }
}
