//! Looks up webhooks.

use std::sync::Arc;

use super::State;
use crate::webhooks::Webhook;

impl State {
    /// Of all projects, oldest first.
    pub fn webhooks(&self) -> &[Arc<Webhook>] {
        &self.webhooks
    }

    pub fn webhooks_of<'a>(&'a self, project_id: &'a str) -> impl Iterator<Item = &'a Arc<Webhook>> {
        self.webhooks.iter().filter(move |webhook| webhook.project_id == project_id)
    }

    pub fn webhook(&self, id: &str) -> Option<&Arc<Webhook>> {
        self.webhooks.iter().find(|webhook| webhook.id == id)
    }
}
