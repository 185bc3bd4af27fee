//! `formshield erase`.

use std::io::{self, IsTerminal};

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args};
use service::{Erased, ErasureRequest};

use super::project::ProjectFlag;
use crate::{
    output::{counted, note},
    session::with_pipeline,
    settings::Settings,
};

#[derive(Args)]
#[command(group(ArgGroup::new("whom").required(true).args(["ip", "email", "user", "all"])))]
pub struct Erase {
    /// The hits from this address
    #[arg(long, value_name = "ADDR")]
    ip: Option<String>,
    /// The submissions with this sender
    #[arg(long, value_name = "ADDR")]
    email: Option<String>,
    /// The calls that resolved a session for this external_user_id
    #[arg(long, value_name = "ID")]
    user: Option<String>,
    /// All hits and feedback of the project; its keys and policy stay
    #[arg(long)]
    all: bool,
    /// Do not ask before --all
    #[arg(long)]
    yes: bool,
    /// Only say what would be removed
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    project: ProjectFlag,
}

impl Erase {
    pub async fn run(self, settings: &Settings) -> Result<()> {
        let Self { ip, email, user, all, yes, dry_run, project } = self;
        with_pipeline(settings, async |session| {
            let project = project.find(&session.client).await?;
            let path = format!("/projects/{project}/erasures");
            if all && !yes && !dry_run {
                let count = ErasureRequest { all, dry_run: true, ..ErasureRequest::default() };
                confirm(&project, &session.client.post(&path, &count).await?).await?;
            }
            let erased = session.client.post(&path, &ErasureRequest { ip, email, user, all, dry_run }).await?;
            settings.print(&erased, |erased| describe(erased, &project, dry_run))
        })
        .await
    }
}

fn amount(erased: &Erased) -> String {
    format!("{} and {} of feedback", counted(erased.observations, "observation"), counted(erased.feedback, "piece"))
}

async fn confirm(project: &str, found: &Erased) -> Result<()> {
    let warning = format!("--all removes {} from {project} for good", amount(found));
    ensure!(io::stdin().is_terminal(), "{warning}; add --yes to go ahead");
    note(format_args!("{warning}. Type yes to go ahead:"));
    let answer = tokio::task::spawn_blocking(|| io::stdin().lines().next()).await?.transpose()?;
    ensure!(answer.is_some_and(|line| line.trim().eq_ignore_ascii_case("yes")), "nothing was erased");
    Ok(())
}

fn describe(erased: &Erased, project: &str, dry_run: bool) -> String {
    const LOG: &str = "The log keeps its records until they expire (--log-retention), and nothing stores them again.";
    let amount = amount(erased);
    match (dry_run, erased.finished) {
        (true, _) => format!("Would remove {amount} from {project}."),
        (false, true) => format!("Removed {amount} from {project}.\n{LOG}"),
        (false, false) => format!("Removing {amount} from {project}. It goes on whenever the sink runs.\n{LOG}"),
    }
}
