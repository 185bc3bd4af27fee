//! A project's Turnstile secret, which `control` keeps sealed.

use enrich::form::turnstile_secret_name;

use crate::{ServiceError, Services};

impl Services {
    /// An empty secret removes it. Gives whether the project now has one.
    pub async fn set_turnstile_secret(&self, author: &str, project: &str, secret: &str) -> Result<bool, ServiceError> {
        self.control.project(project).await?;
        let secret = Some(secret.trim()).filter(|secret| !secret.is_empty());
        self.control.set_secret(author, &turnstile_secret_name(project), secret).await?;
        Ok(secret.is_some())
    }

    pub fn has_turnstile_secret(&self, project: &str) -> Result<bool, ServiceError> {
        Ok(self.control.state().secret(&turnstile_secret_name(project))?.is_some())
    }
}
