//! An owner's list of accounts and their roles.

use std::sync::Arc;

use control::{Account, Project, Standing};
use maud::{Markup, html};
use schemas::Role;
use serde::Deserialize;

use super::sign_in::new_password_input;
use crate::{
    Access, Route,
    error::{PageError, Shown},
    parts::{table, time},
    visit::{Form, Visit},
};

const HERE: &str = "/accounts";
const NO_ACCESS: &str = "no access";

pub fn routes() -> Vec<Route> {
    vec![
        Route::get(HERE, Access::Owner, show),
        Route::post(HERE, Access::Owner, create),
        Route::post("/accounts/role", Access::Owner, set_role),
        Route::post("/accounts/remove", Access::Owner, remove),
    ]
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Fields {
    name: String,
    password: String,
    project: String,
    /// A [`Role`], `owner` or [`NO_ACCESS`].
    role: String,
}

async fn show(visit: Visit) -> Shown {
    let state = visit.app.control.state();
    let projects = state.projects();
    let rows = html! { @for account in state.accounts() { (row(&visit, account, &projects)) } };
    let body = html! {
        p.muted { "A viewer sees a project. An admin also changes its settings and gives feedback. An owner is an admin of every project, and manages projects, accounts and the pipeline." }
        section.card { (table("Accounts", &["Name", "Access", "Created", "Change"], rows)) }
        form.card.stack.narrow method="post" action=(HERE) {
            h2 { "Add an account" }
            (visit.csrf())
            label { "Name" input name="name" required autocomplete="off"; }
            (new_password_input("password"))
            label { "Role" select name="role" { option { "viewer" } option { "admin" } option { "owner" } } }
            label { "Project, unless an owner" select name="project" { (options(&projects)) } }
            button.primary { "Add the account" }
        }
    };
    visit.page("Accounts", body)
}

/// None is chosen beforehand, unless there is only one.
fn options(projects: &[&Project]) -> Markup {
    html! { @if projects.len() != 1 { option value="" { "Choose a project" } } @for project in projects { option value=(project.id) { (project.name) } } }
}

fn row(visit: &Visit, account: &Account, projects: &[&Project]) -> Markup {
    let identify = html! { (visit.csrf()) input type="hidden" name="name" value=(account.name); };
    let others: Vec<&Project> = projects.iter().copied().filter(|it| !account.roles.contains_key(&it.id)).collect();
    html! {
        tr {
            td { (account.name) }
            td {
                @if account.is_owner { "owner" }
                @for (project, held) in projects.iter().filter_map(|project| Some((project, *account.roles.get(&project.id)?))) {
                    form.row method="post" action="/accounts/role" {
                        (identify)
                        input type="hidden" name="project" value=(project.id);
                        select name="role" aria-label={ "Role in " (project.name) } {
                            @for role in Role::ALL { option selected[*role == held] { (role) } }
                            option { (NO_ACCESS) }
                        }
                        span { "of " (project.name) }
                        button { "Set" }
                    }
                }
                @if !account.is_owner && account.roles.is_empty() { span.muted { "No project" } }
            }
            td { (time(account.created_at)) }
            td { .row {
                @if !account.is_owner && !others.is_empty() {
                    form.row method="post" action="/accounts/role" {
                        (identify)
                        select name="role" aria-label="Role" { @for role in Role::ALL { option { (role) } } }
                        select name="project" aria-label="Project" required { (options(&others)) }
                        button { "Add" }
                    }
                }
                @if account.name != visit.account.name {
                    form method="post" action="/accounts/remove" data-confirm="Remove this account?" { (identify) button.danger { "Remove" } }
                }
            } }
        }
    }
}

impl Fields {
    /// `None` for a role stands for no access.
    async fn membership(&self, visit: &Visit) -> Result<(Arc<Project>, Option<Role>), PageError> {
        if self.project.is_empty() {
            return Err(PageError::invalid("choose the project that the role is for"));
        }
        let role = Role::parse(&self.role);
        if role.is_none() && self.role != NO_ACCESS {
            return Err(PageError::invalid("the role must be viewer, admin or no access"));
        }
        Ok((visit.app.control.project(&self.project).await?, role))
    }
}

async fn create(visit: Visit, Form(fields): Form<Fields>) -> Shown {
    let standing = if fields.role == "owner" { Standing::Owner } else { Standing::Member };
    if standing == Standing::Member {
        fields.membership(&visit).await?;
    }
    let account =
        visit.app.control.create_account(&visit.account.name, &fields.name, &fields.password, standing).await?;
    match standing {
        Standing::Member => set_role(visit, Form(fields)).await,
        _ => visit.redirect(HERE, &format!("{} is now an owner of every project.", account.name)),
    }
}

async fn set_role(visit: Visit, Form(fields): Form<Fields>) -> Shown {
    let (project, role) = fields.membership(&visit).await?;
    let account = visit.app.control.latest().await?.account(&fields.name).cloned();
    let account = account.ok_or_else(|| PageError::not_found("account"))?;
    if account.is_owner {
        return Err(PageError::invalid("an owner is an admin of every project, which no role changes"));
    }
    let (name, place) = (&account.name, &project.name);
    let note = match (account.roles.get(&project.id), role) {
        (None, None) => format!("Nothing changed: {name} had no access to {place}."),
        (Some(held), Some(role)) if *held == role => format!("Nothing changed: {name} was {role} of {place} already."),
        (_, None) => format!("{name} no longer has access to {place}."),
        (_, Some(role)) => format!("{name} is now {role} of {place}."),
    };
    visit.app.control.set_role(&visit.account.name, name, &project.id, role).await?;
    visit.redirect(HERE, &note)
}

async fn remove(visit: Visit, Form(fields): Form<Fields>) -> Shown {
    visit.app.control.remove_account(&visit.account.name, &fields.name).await?;
    visit.redirect(HERE, "The account is removed.")
}
