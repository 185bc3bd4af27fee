//! Changes to accounts.

use std::sync::Arc;

use schemas::{AccountChange, Change, Role, text::printable};

use crate::{
    Control, ControlError,
    accounts::{Account, Standing, canonical},
    password,
};

const MAX_NAME_CHARS: usize = 100;

impl Control {
    pub async fn create_account(
        &self,
        author: &str,
        name: &str,
        password: &str,
        standing: Standing,
    ) -> Result<Arc<Account>, ControlError> {
        let name = canonical(name);
        if name.is_empty() || name.chars().count() > MAX_NAME_CHARS || printable(&name) != name {
            return Err(ControlError::Invalid(format!(
                "a name has 1 to {MAX_NAME_CHARS} characters, and no control characters"
            )));
        }
        let hash = password::hash(password).await?;
        let (is_owner, only_if_first) = (standing != Standing::Member, standing == Standing::First);
        let change = AccountChange::AccountCreated { first_hash: hash.clone(), is_owner, only_if_first };
        let state = self.append(author, vec![Change::AccountChanged { account_name: name.clone(), change }]).await?;
        let taken = if only_if_first {
            "the first account has been made already".to_owned()
        } else {
            format!("there is already an account {name:?}")
        };
        state
            .account(&name)
            .filter(|account| account.password_hash == hash)
            .cloned()
            .ok_or(ControlError::Invalid(taken))
    }

    /// Takes as long for an unknown name as for a wrong password.
    pub async fn authenticate(&self, name: &str, password: &str) -> Option<Arc<Account>> {
        let account = self.state().account(name).cloned();
        let is_right = password::verify(password, account.as_ref().map(|account| account.password_hash.clone())).await;
        account.filter(|_| is_right)
    }

    /// Ends the account's sessions.
    pub async fn set_password(&self, author: &str, name: &str, password: &str) -> Result<(), ControlError> {
        self.change_account(author, name, AccountChange::PasswordSet { new_hash: password::hash(password).await? })
            .await
    }

    /// `None` takes the account out of the project.
    pub async fn set_role(
        &self,
        author: &str,
        name: &str,
        project_id: &str,
        role: Option<Role>,
    ) -> Result<(), ControlError> {
        let role_project_id = self.project(project_id).await?.id.clone();
        self.change_account(author, name, AccountChange::RoleSet { role_project_id, role }).await
    }

    pub async fn sign_out(&self, name: &str, session_id: &str, expires_at: i64) -> Result<(), ControlError> {
        self.change_account(name, name, AccountChange::SignedOut { session_id: session_id.to_owned(), expires_at })
            .await
    }

    pub async fn remove_account(&self, author: &str, name: &str) -> Result<(), ControlError> {
        let state = self.latest().await?;
        let owners: Vec<_> = state.accounts().filter(|account| account.is_owner).collect();
        if matches!(owners[..], [only] if only.name == canonical(name)) {
            return Err(ControlError::Invalid("this is the only owner; make another first".to_owned()));
        }
        self.change_account(author, name, AccountChange::AccountRemoved { removed: true }).await
    }

    async fn change_account(&self, author: &str, name: &str, change: AccountChange) -> Result<(), ControlError> {
        let unknown =
            || ControlError::NotFound(format!("there is no account {name:?}; `formshield user list` shows them"));
        let account_name = self.latest().await?.account(name).ok_or_else(unknown)?.name.clone();
        self.append(author, vec![Change::AccountChanged { account_name, change }]).await.map(drop)
    }
}
