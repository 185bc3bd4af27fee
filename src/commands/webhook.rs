//! `formshield webhook`.

use anyhow::Result;
use api::admin::{WebhookId, WebhookRequest};
use clap::{
    Subcommand,
    builder::{PossibleValuesParser, TypedValueParser},
};
use schemas::Decision;
use webhooks::NewWebhook;

use super::project::ProjectFlag;
use crate::{
    client::Client,
    output::{minute, number, table},
    session::with_pipeline,
    settings::Settings,
};

#[derive(Subcommand)]
pub enum Webhook {
    /// Have decisions posted to a URL, and print the secret that signs them
    Add {
        url: String,
        /// The decisions to send (repeat it, or use commas)
        #[arg(long = "decision", value_name = "DECISION", value_delimiter = ',', default_value = "block")]
        #[arg(value_parser = decision_parser())]
        decisions: Vec<Decision>,
        /// Send form submissions, and no pageviews
        #[arg(long)]
        forms_only: bool,
        #[command(flatten)]
        project: ProjectFlag,
    },
    /// List a project's webhooks, and how they fare
    List {
        #[command(flatten)]
        project: ProjectFlag,
    },
    /// Send a test message now
    Test { id: String },
    /// Remove a webhook, with the messages that wait for it
    Remove { id: String },
}

fn decision_parser() -> impl TypedValueParser<Value = Decision> {
    let names = Decision::ALL.iter().map(|decision| decision.as_str());
    PossibleValuesParser::new(names).try_map(|name| Decision::parse(&name).ok_or("not a decision"))
}

impl Webhook {
    pub async fn run(self, settings: &Settings) -> Result<()> {
        with_pipeline(settings, async |session| self.ask(&session.client, settings).await).await
    }

    async fn ask(self, client: &Client, settings: &Settings) -> Result<()> {
        match self {
            Self::Add { url, decisions, forms_only, project } => {
                let path = format!("/projects/{}/webhooks", project.find(client).await?);
                let added: NewWebhook = client.post(&path, &WebhookRequest { url, decisions, forms_only }).await?;
                settings.print(&added, |NewWebhook { id, secret }| {
                    let test = settings.command(&format!("webhook test {id}"));
                    format!("{secret}\nThe secret of webhook {id}, shown only now: keep it.\nTry it with `{test}`.")
                })
            }
            Self::List { project } => {
                let path = format!("/projects/{}/webhooks", project.find(client).await?);
                let webhooks: Vec<control::Webhook> = client.get(&path).await?;
                settings.print(&webhooks, |webhooks| match webhooks.is_empty() {
                    true => format!("There is no webhook yet. Try `{}`.", settings.command("webhook add URL")),
                    false => list(webhooks),
                })
            }
            Self::Test { id } => {
                let tested: WebhookId = client.post("/webhooks/test", &WebhookId { id }).await?;
                settings.print(&tested, |_| "The endpoint took the test message.".to_owned())
            }
            Self::Remove { id } => {
                let removed: WebhookId = client.post("/webhooks/remove", &WebhookId { id }).await?;
                settings.print(&removed, |removed| format!("Removed {}.", removed.id))
            }
        }
    }
}

fn list(webhooks: &[control::Webhook]) -> String {
    let rows = webhooks.iter().map(|webhook| {
        let decisions: Vec<&str> = webhook.terms.decisions.iter().map(|decision| decision.as_str()).collect();
        [
            webhook.id.clone(),
            decisions.join(",") + if webhook.terms.forms_only { " of forms" } else { "" },
            webhook.state().to_owned(),
            number(webhook.given_up.unsigned_abs()),
            webhook.terms.url.clone(),
        ]
    });
    let failures = webhooks.iter().filter_map(|webhook| {
        let (since, cause) = (minute(webhook.failing_since?), webhook.failure.as_ref()?);
        Some(format!("\n{} has failed since {since} UTC: {cause}", webhook.id))
    });
    table(["Id", "Sends", "State", ">Given up", "URL"], rows) + &failures.collect::<String>()
}
