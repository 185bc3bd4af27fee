//! `formshield user`.

use anyhow::{Context, Result, bail};
use api::admin::{AccountRequest, Credentials};
use clap::{Args, Subcommand};
use control::Account;
use schemas::Role;

use super::{input::read_file, project::ProjectFlag};
use crate::{
    client::Client,
    output::{minute, table},
    session::with_pipeline,
    settings::Settings,
};

#[derive(Subcommand)]
pub enum User {
    /// Create an account and print its password
    Create {
        #[command(flatten)]
        login: Login,
        /// An owner manages everything; the others belong to one project [default: viewer with --project, else owner]
        #[arg(long, value_parser = ["owner", "admin", "viewer"])]
        role: Option<String>,
        #[command(flatten)]
        project: ProjectFlag,
    },
    /// List the accounts
    List,
    /// Give an account a new password, and end its sessions
    ResetPassword(Login),
    /// Remove an account
    Remove { name: String },
}

#[derive(Args)]
pub struct Login {
    name: String,
    /// Read the password from stdin, in place of making one up
    #[arg(long)]
    password_stdin: bool,
}

impl Login {
    fn request(self) -> Result<AccountRequest> {
        let read = || read_file("-".as_ref()).context("cannot read the password");
        let password =
            self.password_stdin.then(read).transpose()?.map(|line| line.trim_end_matches(['\r', '\n']).to_owned());
        Ok(AccountRequest { name: self.name, password, member_of: None })
    }
}

impl User {
    pub async fn run(self, settings: &Settings) -> Result<()> {
        with_pipeline(settings, async |session| self.ask(&session.client, settings).await).await
    }

    async fn ask(self, client: &Client, settings: &Settings) -> Result<()> {
        match self {
            Self::Create { login, role, project } => {
                let mut request = login.request()?;
                let role = role.as_deref().unwrap_or(if project.is_given() { "viewer" } else { "owner" });
                let standing = match Role::parse(role) {
                    Some(role) => {
                        let (project_id, _) = request.member_of.insert((project.find(client).await?, role));
                        format!("The role is {role}, in the project {project_id} alone.")
                    }
                    None if project.is_given() => {
                        bail!("an owner manages every project; leave out --project, or give --role admin")
                    }
                    None => "The role is owner, of every project.".to_owned(),
                };
                let created = client.post("/accounts", &request).await?;
                settings.print(&created, |created| format!("{}\n{standing}", describe(created)))
            }
            Self::List => settings.print(&client.get::<Vec<Account>>("/accounts").await?, |accounts| list(accounts)),
            Self::ResetPassword(login) => {
                settings.print(&client.post("/accounts/password", &login.request()?).await?, describe)
            }
            Self::Remove { name } => {
                let name: String =
                    client.post("/accounts/remove", &AccountRequest { name, ..Default::default() }).await?;
                settings.print(&name, |name| format!("Removed {name}."))
            }
        }
    }
}

fn describe(Credentials { name, password }: &Credentials) -> String {
    match password {
        Some(password) => format!("{name} can sign in with this password, shown only now: {password}"),
        None => format!("{name} can sign in with that password."),
    }
}

fn list(accounts: &[Account]) -> String {
    let rows = accounts.iter().map(|account| {
        let roles: Vec<String> = account.roles.iter().map(|(project, role)| format!("{role} of {project}")).collect();
        [
            account.name.clone(),
            minute(account.created_at),
            if account.is_owner { "owner".to_owned() } else { roles.join(", ") },
        ]
    });
    table(["Name", "Created (UTC)", "Role"], rows)
}
