//! `formshield policy`.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use clap::{
    Args, Subcommand,
    builder::{PossibleValuesParser, TypedValueParser},
};
use control::{Difference, Mode, OnReview};
use service::{ForecastRequest, PolicyEdit, PolicyRollback, PolicySaved, PolicyStep, PolicyView};

use super::{forecast, input::read_file, project::ProjectFlag};
use crate::{
    client::Client,
    output::{counted, minute, note, printable_lines, table},
    session::with_pipeline,
    settings::Settings,
};

#[derive(Subcommand)]
pub enum Policy {
    /// Print the policy as TOML that `policy set` takes back
    Get {
        #[command(flatten)]
        project: ProjectFlag,
        /// An earlier version
        #[arg(value_name = "N")]
        version: Option<u32>,
    },
    /// Replace the policy with a file, or change single settings
    Set(Set),
    /// List who enforcing would have stopped lately, and change nothing
    Forecast {
        #[command(flatten)]
        project: ProjectFlag,
        /// In place of the policy's own
        #[arg(long, value_name = "ACTION", value_parser = one_of::<OnReview>(&["pass", "challenge", "block"]))]
        on_review: Option<OnReview>,
    },
    /// List the versions
    History {
        #[command(flatten)]
        project: ProjectFlag,
    },
    /// Show what differs between two versions
    Diff {
        #[command(flatten)]
        project: ProjectFlag,
        /// The version to start from
        from: u32,
        /// The version to compare it with [default: the current one]
        to: Option<u32>,
    },
    /// Make an earlier version the newest
    Rollback {
        #[command(flatten)]
        project: ProjectFlag,
        /// The version to go back to [default: the one before the current]
        version: Option<u32>,
        /// Why, for the history
        #[arg(long, value_name = "TEXT")]
        note: Option<String>,
    },
}

#[derive(Args)]
pub struct Set {
    #[command(flatten)]
    project: ProjectFlag,
    /// A TOML file with the whole policy; `-` is stdin
    file: Option<PathBuf>,
    /// The score from which a hit goes to review, from 0 to 1
    #[arg(long, value_name = "X", value_parser = threshold, allow_negative_numbers = true)]
    review: Option<f64>,
    /// The score from which a hit is blocked, from 0 to 1
    #[arg(long, value_name = "Y", value_parser = threshold, allow_negative_numbers = true)]
    block: Option<f64>,
    /// Whether verdicts are only recorded, or enforced too
    #[arg(long, value_parser = one_of::<Mode>(&["monitor", "enforce"]))]
    mode: Option<Mode>,
    /// What a proxy is told of a `review` in enforce mode
    #[arg(long, value_name = "ACTION", value_parser = one_of::<OnReview>(&["pass", "challenge", "block"]))]
    on_review: Option<OnReview>,
    /// Why, for the history
    #[arg(long, value_name = "TEXT")]
    note: Option<String>,
    /// Replace changes that were made after the file's `version`
    #[arg(long)]
    force: bool,
}

/// The server checks the range. JSON cannot carry what is not finite.
pub fn threshold(text: &str) -> Result<f64, &'static str> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or("expected a number from 0 to 1, such as 0.8")
}

fn one_of<T>(words: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: serde::de::DeserializeOwned + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(words).try_map(|word| serde_json::from_value::<T>(word.into()))
}

impl Policy {
    pub async fn run(self, settings: &Settings) -> Result<()> {
        // The file is read first: it may be the output of a `policy get` that needs the data directory.
        let edit = if let Self::Set(set) = &self { set.edit()? } else { PolicyEdit::default() };
        with_pipeline(settings, async |session| self.ask(edit, &session.client, settings).await).await
    }

    async fn ask(self, edit: PolicyEdit, client: &Client, settings: &Settings) -> Result<()> {
        let (Self::Get { project, .. }
        | Self::Set(Set { project, .. })
        | Self::Forecast { project, .. }
        | Self::History { project }
        | Self::Diff { project, .. }
        | Self::Rollback { project, .. }) = &self;
        let project = project.find_or_make(client).await?;
        let path = format!("/projects/{project}/policy");
        match self {
            Self::Get { version, .. } => {
                let path = version.map_or(path.clone(), |version| format!("{path}/versions/{version}"));
                settings.print(&client.get::<PolicyView>(&path).await?, |view| view.toml.clone())
            }
            Self::Forecast { on_review, .. } => {
                let request = ForecastRequest { edit: PolicyEdit { on_review, ..edit }, only_if_switching: false };
                settings
                    .print(&forecast::ask(client, &project, &request).await?.unwrap_or_default(), forecast::describe)
            }
            Self::Set(_) => {
                let request = ForecastRequest { edit: edit.clone(), only_if_switching: true };
                // An edit that is refused says so below, and a forecast that fails must not keep the gate open.
                match forecast::ask(client, &project, &request).await {
                    Ok(Some(forecast)) => note(format_args!("{}\n", forecast::describe(&forecast))),
                    Err(error) if edit.mode == Some(Mode::Enforce) => {
                        note(format_args!("There is no forecast: {error:#}"))
                    }
                    _ => {}
                }
                let saved = client.post(&path, &edit).await.context("the policy was not changed")?;
                report(&saved, &project, settings)
            }
            Self::History { .. } => {
                let steps: Vec<PolicyStep> = client.get(&format!("{path}/versions")).await?;
                settings.print(&steps, |steps| history(steps))
            }
            Self::Diff { from, to, .. } => {
                let to = match to {
                    Some(to) => to.into(),
                    None => client.get::<PolicyView>(&path).await?.policy.version,
                };
                let changes: Vec<Difference> = client.get(&format!("{path}/diff/{from}/{to}")).await?;
                settings.print(&changes, |changes| match changes.is_empty() {
                    true => format!("Versions {from} and {to} are the same."),
                    false => format!("From version {from} to {to}:\n{}", lines(changes)),
                })
            }
            Self::Rollback { version, note, .. } => {
                let request = PolicyRollback { version: version.map(i64::from), note, based_on: None };
                report(&client.post(&format!("{path}/rollback"), &request).await?, &project, settings)
            }
        }
    }
}

impl Set {
    fn edit(&self) -> Result<PolicyEdit> {
        // A pipe has no lasting name, so it is nobody's origin.
        let file = self.file.as_ref().filter(|path| *path != Path::new("-") && path.is_file());
        let origin = file.and_then(|path| fs::canonicalize(path).ok()).unwrap_or_default();
        let edit = PolicyEdit {
            toml: self.file.as_deref().map(read_file).transpose()?,
            review: self.review,
            block: self.block,
            mode: self.mode,
            on_review: self.on_review,
            force: self.force,
            note: self.note.clone().unwrap_or_default(),
            origin: origin.to_string_lossy().into_owned(),
            ..PolicyEdit::default()
        };
        ensure!(!edit.is_empty(), "name a policy file, or give --review, --block, --mode or --on-review");
        Ok(edit)
    }
}

fn report(saved: &PolicySaved, project: &str, settings: &Settings) -> Result<()> {
    for warning in &saved.warnings {
        note(format_args!("warning: {}", printable_lines(warning)));
    }
    settings.print(saved, |PolicySaved { version, changes, .. }| match changes.is_empty() {
        true => format!("Nothing changed: the policy stays at version {version}."),
        false => format!(
            "Version {version} now applies to new hits:\n{}\nSee what it would do to past hits, then apply it to them:\n  {}\n  {}",
            lines(changes),
            settings.command(&format!("replay --dry-run --project {project}")),
            settings.command(&format!("replay --project {project}")),
        ),
    })
}

fn lines(changes: &[Difference]) -> String {
    changes.iter().map(|change| format!("  {change}\n")).collect()
}

fn history(steps: &[PolicyStep]) -> String {
    let rows = steps.iter().map(|step| {
        let changes = match &step.changes[..] {
            [] => String::new(),
            [only] => only.setting.clone(),
            [first, rest @ ..] => format!("{} and {}", first.setting, counted(rest.len() as u64, "other")),
        };
        let at = if step.version == 1 { String::new() } else { minute(step.at) };
        [step.version.to_string(), at, step.author.clone(), changes, step.note.clone()]
    });
    table([">Version", "Set (UTC)", "Author", "Changed", "Note"], rows)
}
