//! Changes to webhooks.

use schemas::{Change, WebhookReport, WebhookTerms};

use crate::{Control, ControlError};

impl Control {
    /// Stores terms that the caller has checked.
    pub async fn add_webhook(
        &self,
        author: &str,
        id: &str,
        project_id: &str,
        terms: WebhookTerms,
    ) -> Result<(), ControlError> {
        let change = Change::WebhookAdded { webhook_id: id.to_owned(), project_id: project_id.to_owned(), terms };
        self.append(author, vec![change]).await.map(drop)
    }

    pub async fn remove_webhook(&self, author: &str, id: &str) -> Result<(), ControlError> {
        self.append(author, vec![Change::WebhookRemoved { removed_webhook_id: id.to_owned() }]).await.map(drop)
    }

    pub async fn report_webhook(&self, id: &str, report: WebhookReport) -> Result<(), ControlError> {
        let change = Change::WebhookReported { reported_webhook_id: id.to_owned(), report };
        self.append("webhooks", vec![change]).await.map(drop)
    }
}
