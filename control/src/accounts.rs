//! The people who sign in to the dashboard, and what each may see.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
};

use schemas::{AccountChange, Role};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Account {
    /// In lower case.
    pub name: String,
    /// An owner is an admin of every project, and manages projects and accounts.
    pub is_owner: bool,
    /// By project id.
    pub roles: BTreeMap<String, Role>,
    pub created_at: i64,
    /// The offset at which the password was set. A session from before is over.
    #[serde(skip)]
    pub password_offset: i64,
    #[serde(skip)]
    pub(crate) password_hash: String,
}

impl Account {
    pub fn role_in(&self, project_id: &str) -> Option<Role> {
        if self.is_owner { Some(Role::Admin) } else { self.roles.get(project_id).copied() }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Accounts {
    pub by_name: BTreeMap<String, Arc<Account>>,
    /// Sessions that were ended, until they would have expired.
    pub signed_out: HashMap<String, i64>,
}

impl Accounts {
    pub fn apply(&mut self, offset: i64, at: i64, name: String, change: AccountChange) {
        let is_first = self.by_name.is_empty();
        match (change, self.by_name.get_mut(&name).map(Arc::make_mut)) {
            (AccountChange::AccountCreated { first_hash, is_owner, only_if_first }, None)
                if is_first || !only_if_first =>
            {
                let (roles, password_hash) = (BTreeMap::new(), first_hash);
                let account = Account { name, is_owner, roles, created_at: at, password_offset: offset, password_hash };
                self.by_name.insert(account.name.clone(), Arc::new(account));
            }
            (AccountChange::PasswordSet { new_hash }, Some(account)) => {
                (account.password_hash, account.password_offset) = (new_hash, offset);
            }
            (AccountChange::RoleSet { role_project_id, role }, Some(account)) => {
                account.roles.remove(&role_project_id);
                account.roles.extend(role.map(|role| (role_project_id, role)));
            }
            (AccountChange::SignedOut { session_id, expires_at }, _) => {
                self.signed_out.retain(|_, expires_at| *expires_at > at);
                self.signed_out.insert(session_id, expires_at);
            }
            (AccountChange::AccountRemoved { .. }, _) => drop(self.by_name.remove(&name)),
            _ => {}
        }
    }
}

pub(crate) fn canonical(name: &str) -> String {
    name.trim().to_lowercase()
}

/// What a new account is to be.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Standing {
    /// An owner, if there is no account yet.
    First,
    Owner,
    Member,
}
