//! Changes to the operator's secrets.

use crate::{Control, ControlError, secrets::Keep};

impl Control {
    /// Keeps a secret, sealed. `None` removes it.
    pub async fn set_secret(&self, author: &str, name: &str, secret: Option<&str>) -> Result<(), ControlError> {
        let state = self.state();
        if secret.is_some() && !state.cipher.has_key() {
            return Err(ControlError::Invalid(
                "to keep a secret, give every process the same --installation-key".into(),
            ));
        }
        self.append(author, vec![state.secret_change(name, secret, Keep::Latest)?]).await.map(drop)
    }
}
