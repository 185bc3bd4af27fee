//! `formshield project`, and the `--project` flag of other commands.

use anyhow::{Result, bail};
use api::admin::{ProjectRequest, TurnstileRequest};
use clap::{Args, Subcommand};
use control::NewProject;

use crate::{
    client::Client,
    output::{minute, table},
    session::with_pipeline,
    settings::Settings,
};

#[derive(Subcommand)]
pub enum Project {
    /// Create a project and print its keys
    Create { name: String },
    /// List the projects
    List,
    /// Have checks verify Cloudflare Turnstile tokens
    Turnstile {
        /// The widget's secret key; `-` reads it from stdin, and "" removes it
        secret: String,
        #[command(flatten)]
        project: ProjectFlag,
    },
}

impl Project {
    pub async fn run(self, settings: &Settings) -> Result<()> {
        with_pipeline(settings, async |session| match self {
            Self::Create { name } => {
                let project: NewProject = session.client.post("/projects", &ProjectRequest { name }).await?;
                let url = (!session.is_own()).then(|| session.client.url());
                settings.print(&project, |project| introduce(project, url))
            }
            Self::Turnstile { mut secret, project } => {
                if secret == "-" {
                    secret = super::input::read_file("-".as_ref())?;
                }
                let path = format!("/projects/{}/turnstile", project.find(&session.client).await?);
                let is_set: bool = session.client.post(&path, &TurnstileRequest { secret }).await?;
                let state = if is_set { "verified" } else { "ignored" };
                settings
                    .print(&serde_json::json!({"turnstile": is_set}), |_| format!("Turnstile tokens are now {state}."))
            }
            Self::List => {
                let projects: Vec<control::Project> = session.client.get("/projects").await?;
                settings.print(&projects, |projects| match projects.is_empty() {
                    true => format!("There is no project yet. Try `{}`.", settings.command("project create NAME")),
                    false => list(projects),
                })
            }
        })
        .await
    }
}

fn list(projects: &[control::Project]) -> String {
    let rows = projects.iter().map(|project| [project.id.clone(), project.name.clone(), minute(project.created_at)]);
    table(["Id", "Name", "Created (UTC)"], rows)
}

/// A new project's keys, and how to use them at the server's `url`.
pub fn introduce(NewProject { id, name, publishable_key, secret_key }: &NewProject, url: Option<&str>) -> String {
    let url = url.unwrap_or("http://127.0.0.1:8080");
    format!(
        "Project \"{name}\" ({id})
  Publishable key  {publishable_key}
  Secret key       {secret_key}  (shown only now: keep it)

Add this to your pages:
  <script async src=\"{url}/js/formshield.js\" data-fs-project-key=\"{publishable_key}\"></script>

Or report a hit from your server:
  curl {url}/v1/report -H 'Authorization: Bearer {publishable_key}' \\
    -d '{{\"ua\": \"GPTBot/1.2\", \"ip\": \"203.0.113.7\", \"path\": \"/\"}}'
"
    )
}

#[derive(Args)]
pub struct ProjectFlag {
    /// The project's id or name; may be left out while there is just one
    #[arg(long, value_name = "ID")]
    project: Option<String>,
}

impl ProjectFlag {
    pub fn is_given(&self) -> bool {
        self.project.is_some()
    }

    /// The id of the project that is meant.
    pub async fn find(&self, client: &Client) -> Result<String> {
        self.pick(client.get("/projects").await?)
    }

    /// The same, where a first project is made if there is none.
    pub async fn find_or_make(&self, client: &Client) -> Result<String> {
        match self.project {
            Some(_) => self.find(client).await,
            None => self.pick(client.post("/first-project", &()).await?),
        }
    }

    fn pick(&self, projects: Vec<control::Project>) -> Result<String> {
        let wanted = self.project.as_ref();
        let by_id = projects.iter().find(|project| wanted == Some(&project.id));
        let fitting: Vec<_> =
            projects.iter().filter(|project| wanted.is_none_or(|name| *name == project.name)).collect();
        match (by_id, &fitting[..], wanted) {
            (Some(project), ..) | (_, &[project], _) => Ok(project.id.clone()),
            _ if projects.is_empty() => {
                bail!("there is no project yet; make one with `formshield project create NAME`")
            }
            (_, [], Some(wanted)) => bail!("there is no project {wanted:?}; these exist:\n{}", list(&projects)),
            _ => bail!("there are several projects; choose one with --project ID:\n{}", list(&projects)),
        }
    }
}
