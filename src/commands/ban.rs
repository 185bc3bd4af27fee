//! `formshield ban`.

use anyhow::Result;
use api::admin::LiftRequest;
use clap::Subcommand;

use super::project::ProjectFlag;
use crate::{
    client::Client,
    output::{counted, minute, table},
    session::with_pipeline,
    settings::Settings,
};

#[derive(Subcommand)]
pub enum Ban {
    /// List the bans that are in force, and why
    List {
        #[command(flatten)]
        project: ProjectFlag,
    },
    /// End a ban now
    Lift {
        /// A ban's id, or an address for all of its bans
        ban: String,
        #[command(flatten)]
        project: ProjectFlag,
    },
}

impl Ban {
    pub async fn run(self, settings: &Settings) -> Result<()> {
        with_pipeline(settings, async |session| self.ask(&session.client, settings).await).await
    }

    async fn ask(self, client: &Client, settings: &Settings) -> Result<()> {
        match self {
            Self::List { project } => {
                let bans: Vec<schemas::Ban> =
                    client.get(&format!("/projects/{}/bans", project.find(client).await?)).await?;
                settings
                    .print(&bans, |bans| if bans.is_empty() { "No ban is in force.".to_owned() } else { list(bans) })
            }
            Self::Lift { ban, project } => {
                let path = format!("/projects/{}/bans/lift", project.find(client).await?);
                let lifted: Vec<schemas::Ban> = client.post(&path, &LiftRequest { ban }).await?;
                settings.print(&lifted, |lifted| format!("Lifted {}.", counted(lifted.len() as u64, "ban")))
            }
        }
    }
}

fn list(bans: &[schemas::Ban]) -> String {
    let rows = bans
        .iter()
        .map(|ban| [ban.id.clone(), ban.ip.to_string(), minute(ban.until), ban.describe(), ban.user_agent.clone()]);
    table(["Id", "Address", "Until (UTC)", "Why", "Agent"], rows)
}
