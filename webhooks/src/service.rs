//! Adding, trying and removing webhooks, and keeping a courier running for each.

use std::{collections::HashMap, sync::Arc};

use control::{Control, ControlError, State, Webhook};
use schemas::{WebhookTerms, ids};
use serde::{Deserialize, Serialize};
use stream::{Log, LogError, Topic, progress};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use crate::{
    Network,
    courier::{Courier, group},
    endpoint::Endpoint,
    guard,
    health::Reporter,
    message::Message,
    signature::new_secret,
};

const MAX_IN_PROJECT: usize = 5;

/// A webhook at the one moment when its secret is shown.
#[derive(Serialize, Deserialize)]
pub struct NewWebhook {
    pub id: String,
    pub secret: String,
}

pub struct Webhooks {
    log: Arc<dyn Log>,
    control: Arc<Control>,
    network: Network,
}

fn secret_name(webhook_id: &str) -> String {
    format!("webhook/{webhook_id}")
}

impl Webhooks {
    pub fn new(log: Arc<dyn Log>, control: Arc<Control>, network: Network) -> Arc<Self> {
        Arc::new(Self { log, control, network })
    }

    pub async fn add(&self, author: &str, project: &str, mut terms: WebhookTerms) -> Result<NewWebhook, ControlError> {
        self.control.project(project).await?;
        terms.url = guard::parse_url(&terms.url, &self.network.allowed).map_err(ControlError::Invalid)?.into();
        terms.decisions.sort();
        terms.decisions.dedup();
        if terms.decisions.is_empty() {
            return Err(ControlError::Invalid("choose at least one decision to be told of".to_owned()));
        }
        if self.control.latest().await?.webhooks_of(project).count() >= MAX_IN_PROJECT {
            return Err(ControlError::Invalid(format!(
                "a project can have {MAX_IN_PROJECT} webhooks; remove one first"
            )));
        }
        let (id, secret) = (ids::random("wh_", 12), new_secret());
        self.control.set_secret(author, &secret_name(&id), Some(&secret)).await?;
        // A new group would begin with the oldest record.
        self.log.move_group(Topic::Scored, &group(&id), self.log.bounds(Topic::Scored).await?.end).await?;
        self.control.add_webhook(author, &id, project, terms).await?;
        Ok(NewWebhook { id, secret })
    }

    pub async fn find(&self, id: &str) -> Result<Arc<Webhook>, ControlError> {
        self.control.latest().await?.webhook(id).cloned().ok_or_else(|| {
            ControlError::NotFound(format!("there is no webhook {id:?}; `formshield webhook list` shows their ids"))
        })
    }

    pub async fn remove(&self, author: &str, webhook: &Webhook) -> Result<(), ControlError> {
        self.control.remove_webhook(author, &webhook.id).await?;
        self.control.set_secret(author, &secret_name(&webhook.id), None).await
    }

    /// Sends one `webhook.test` from this process, now. The error is the cause of its failure.
    pub async fn test(&self, webhook: &Webhook) -> Result<(), String> {
        self.endpoint(webhook).await?.send(&Message::test(webhook)).await.map_err(|failure| failure.cause)
    }

    /// The records of `scored`, of any project, that lie at or after the webhook's oldest open message.
    pub async fn lag(&self, webhook: &Webhook) -> Result<u64, LogError> {
        progress::lag(self.log.as_ref(), &group(&webhook.id), Topic::Scored).await
    }

    /// The role `webhooks`. While there is no webhook it reads nothing.
    pub async fn work(self: Arc<Self>, shutdown: CancellationToken) {
        let (couriers, mut running) = (TaskTracker::new(), HashMap::new());
        loop {
            let changed = |state: &State| {
                let wanted: Vec<_> = state.webhooks().iter().filter(|webhook| !webhook.gone).cloned().collect();
                let is_same = wanted.len() == running.len() && wanted.iter().all(|one| running.contains_key(&one.id));
                (!is_same).then_some(wanted)
            };
            let Some(wanted) = shutdown.run_until_cancelled(self.control.wait_for(changed)).await else { break };
            // Dropping its guard stops a courier.
            running.retain(|id, _| wanted.iter().any(|webhook| webhook.id == *id));
            for webhook in wanted {
                running.entry(webhook.id.clone()).or_insert_with(|| {
                    let stop = shutdown.child_token();
                    couriers.spawn(self.clone().carry(webhook, stop.clone()));
                    stop.drop_guard()
                });
            }
        }
        couriers.close();
        couriers.wait().await;
    }

    /// A webhook that this process is not set up to reach keeps its messages in the log.
    async fn carry(self: Arc<Self>, webhook: Arc<Webhook>, stop: CancellationToken) {
        let mut reporter = Reporter::new(self.control.clone(), webhook.id.clone());
        match self.endpoint(&webhook).await {
            Ok(endpoint) => Courier::new(webhook, endpoint, reporter, stop).run(self.log.as_ref()).await,
            Err(cause) => {
                reporter.news.attempted(Some(&cause));
                reporter.report().await;
            }
        }
    }

    async fn endpoint(&self, webhook: &Webhook) -> Result<Endpoint, String> {
        let secret = self
            .control
            .state()
            .secret(&secret_name(&webhook.id))
            .map_err(|error| error.to_string())?
            .unwrap_or_default();
        let (url, network) = (webhook.terms.url.clone(), self.network.clone());
        let built = tokio::task::spawn_blocking(move || Endpoint::new(&url, &secret, network)).await;
        built.map_err(|error| error.to_string())?
    }
}
