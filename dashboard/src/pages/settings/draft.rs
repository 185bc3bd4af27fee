//! A form over the policy, from when it is first shown until it is saved.

use control::{Difference, PolicyDocument, PolicyVersion};
use maud::{Markup, html};
use replay::JobView;
use serde_json::json;
use service::{PolicyEdit, ReplayRequest, ServiceError};

use super::{
    fields::{Fields, parse},
    frame::{self, Tab, conflict},
    history, jobs,
    merge::merge,
};
use crate::{
    error::{PageError, Shown},
    visit::InProject,
};

/// A save loses a round only to another that succeeds, so this many can be made at once.
const ATTEMPTS: usize = 20;

pub struct Draft {
    tab: Tab,
    pub fields: Fields,
    is_posted: bool,
    refusal: Option<PageError>,
    /// The current version and what led to it, when that clashes with this draft.
    overtaken: Option<(i64, Vec<Difference>)>,
    backtest: Option<JobView>,
}

impl Draft {
    pub fn of(tab: Tab, policy: &PolicyVersion) -> Self {
        let mut fields = Fields::default();
        fields.add("version", policy.version);
        Self { is_posted: false, ..Self::posted(tab, fields) }
    }

    pub fn posted(tab: Tab, fields: Fields) -> Self {
        Self { tab, fields, is_posted: true, refusal: None, overtaken: None, backtest: None }
    }

    /// Saves or backtests, as the pressed button says. `read` lays the form over the version that it was made from.
    /// Gives the answer once it is saved; until then the draft is to be shown again.
    pub async fn submit(
        &mut self,
        visit: &InProject,
        read: impl FnOnce(&Fields, &mut PolicyDocument) -> Result<(), PageError>,
    ) -> Option<Shown> {
        match self.carry_out(visit, read).await {
            Ok(note) => return note.map(|note| visit.redirect(&visit.path(self.tab.1), &note)),
            Err(refusal) => self.refusal = Some(refusal),
        }
        None
    }

    async fn carry_out(
        &mut self,
        visit: &InProject,
        read: impl FnOnce(&Fields, &mut PolicyDocument) -> Result<(), PageError>,
    ) -> Result<Option<String>, PageError> {
        let (app, author, project) = (&visit.app, &visit.account.name, &visit.project.id);
        let version = parse("the form's version", self.fields.get("version"), "a whole number")?;
        let base = app.control.latest().await?.policy_version(project, version).cloned();
        let base = base.ok_or_else(|| PageError::not_found("version of the policy"))?;
        let mut mine = base.document.clone();
        read(&self.fields, &mut mine)?;
        mine.tidy();
        for _ in 0..ATTEMPTS {
            let current = app.control.latest().await?.policy(project);
            let edit = self.edit(&base.document, &mine, &current)?;
            if self.fields.get("do") == "backtest" {
                let request = ReplayRequest { dry_run: Some(edit), ..ReplayRequest::default() };
                self.backtest = Some(app.start_replay(author, project, request).await?);
                return Ok(None);
            }
            match app.edit_policy(author, project, edit).await {
                Err(ServiceError::Conflict(_)) => {}
                Err(error) => return Err(error.into()),
                Ok(saved) if saved.changes.is_empty() => return Ok(Some("Nothing had changed.".to_owned())),
                Ok(saved) => {
                    let effect = "It applies to new hits now, and to past ones after a replay.";
                    return Ok(Some(format!("Saved as version {}. {effect}", saved.version)));
                }
            }
        }
        Err(conflict("other edits kept overtaking this one, so it was not saved; try again".to_owned()))
    }

    fn edit(
        &mut self,
        base: &PolicyDocument,
        mine: &PolicyDocument,
        current: &PolicyVersion,
    ) -> Result<PolicyEdit, PageError> {
        let mut clashes = Vec::new();
        let merged = merge("", &json!(base), &json!(mine), &json!(current.document), &mut clashes);
        if !clashes.is_empty() {
            self.overtaken = Some((current.version, base.diff(&current.document)));
            if self.fields.get("replace") != current.version.to_string() {
                let settings = clashes.join(", ");
                return Err(conflict(format!("not saved: since you opened this page, {settings} changed too")));
            }
        }
        Ok(PolicyEdit {
            document: Some(serde_json::from_value(merged).map_err(PageError::invalid)?),
            based_on: Some(current.version),
            note: self.fields.get("note").trim().to_owned(),
            ..PolicyEdit::default()
        })
    }

    /// `inputs` in a form, below what came of sending it.
    pub fn form(&self, visit: &InProject, inputs: Markup) -> Markup {
        html! {
            form #policy method="post" action=(visit.path(self.tab.1)) autocomplete="off" {
                (visit.csrf())
                input type="hidden" name="version" value=(self.fields.get("version"));
                @if let Some((version, changes)) = &self.overtaken {
                    section.card {
                        h2 { "Changed meanwhile" }
                        (history::changes(changes))
                        label.row {
                            input type="checkbox" name="replace" value=(version)
                                checked[self.fields.get("replace") == version.to_string()];
                            "Where we differ, replace those changes with mine"
                        }
                    }
                }
                @if let Some(job) = &self.backtest { (jobs::panel(visit, job)) }
                (inputs)
            }
        }
    }

    /// The note and the buttons. `more` stands before Save.
    pub fn buttons(&self, visit: &InProject, more: Markup) -> Markup {
        html! {
            @if visit.is_admin {
                .save-bar.row {
                    input name="note" value=(self.fields.get("note")) maxlength="500"
                        aria-label="Note for the history" placeholder="Note for the history (optional)";
                    @if self.is_posted { span.tag.review { "Not saved yet" } }
                    (more)
                    button.primary name="do" value="save" { "Save" }
                }
            }
        }
    }

    /// A whole form of `inputs` that can be backtested, and that a viewer can only read.
    pub fn form_with_backtest(&self, visit: &InProject, inputs: Markup) -> Markup {
        let inputs = html! {
            // Enter presses a form's first button, which must not be one that moves or removes something.
            @if visit.is_admin { button hidden name="do" value="backtest" {} }
            fieldset disabled[!visit.is_admin] { (inputs) }
            (self.buttons(visit, html! { button name="do" value="backtest" { "Backtest" } }))
        };
        self.form(visit, inputs)
    }

    pub fn page(&self, visit: &InProject, body: Markup) -> Shown {
        frame::page(visit, self.tab, self.refusal.as_ref(), body)
    }
}
