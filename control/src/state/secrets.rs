//! Looks up secrets, and opens them.

use schemas::Change;

use super::State;
use crate::{
    ControlError,
    secrets::{Keep, SIGNING_SECRET, Stored},
};

impl State {
    pub fn secret(&self, name: &str) -> Result<Option<String>, ControlError> {
        let open = |stored: &Stored| {
            self.cipher.open(name, stored).ok_or_else(|| {
                ControlError::Invalid(format!(
                    "the secret `{name}` was sealed with another installation key; give every process the same \
                     --installation-key (on one machine, the file installation.key in the data directory)"
                ))
            })
        };
        self.secrets.get(name).map(open).transpose()
    }

    /// A random secret that is the same in every process of the installation.
    pub fn signing_secret(&self) -> Result<String, ControlError> {
        self.secret(SIGNING_SECRET)?.ok_or(ControlError::Behind)
    }

    /// The event that stores `secret`, or with none removes it.
    pub(crate) fn secret_change(&self, name: &str, secret: Option<&str>, keep: Keep) -> Result<Change, ControlError> {
        let failed = || ControlError::Invalid("the system gave no random numbers to seal a secret with".to_owned());
        let value = secret.map(|secret| self.cipher.seal(name, secret).ok_or_else(failed)).transpose()?;
        let (sealed, only_if_absent) = (self.cipher.has_key(), keep == Keep::First);
        Ok(Change::SecretSet { secret_name: name.to_owned(), value, sealed, only_if_absent })
    }
}
