//! Changes to projects.

use std::sync::Arc;

use schemas::{Change, KeyKind, KeyTerms, ids};

use crate::{
    Control, ControlError, keys,
    projects::{NewProject, Project, checked_name},
};

const FIRST_PROJECT_NAME: &str = "My site";

fn creation(name: &str, only_if_first: bool) -> (String, Change) {
    let id = ids::random("prj_", 12);
    (id.clone(), Change::ProjectCreated { project_id: id, project_name: name.to_owned(), only_if_first })
}

fn key_pair(id: String, name: &str) -> (NewProject, Vec<Change>) {
    let (publishable, first) = keys::generate(&id, KeyKind::Publishable, "", KeyTerms::default());
    let (secret, second) = keys::generate(&id, KeyKind::Secret, "", KeyTerms::default());
    let project = NewProject { id, name: name.to_owned(), publishable_key: publishable.key, secret_key: secret.key };
    (project, vec![first, second])
}

impl Control {
    /// Finds a project, also one that another process has only just made.
    pub async fn project(&self, id: &str) -> Result<Arc<Project>, ControlError> {
        if let Some(project) = self.state().project(id) {
            return Ok(project.clone());
        }
        self.latest().await?.project(id).cloned().ok_or_else(|| {
            ControlError::NotFound(format!("there is no project {id:?}; `formshield project list` shows their ids"))
        })
    }

    pub async fn create_project(&self, author: &str, name: &str) -> Result<NewProject, ControlError> {
        let name = checked_name("name", name)?;
        let (id, created) = creation(name, false);
        let (project, mut changes) = key_pair(id, name);
        changes.insert(0, created);
        self.append(author, changes).await?;
        Ok(project)
    }

    /// Makes a project, with no keys yet, unless there is one. Returns the id if this call made it.
    pub async fn ensure_project(&self, author: &str) -> Result<Option<String>, ControlError> {
        if !self.latest().await?.projects().is_empty() {
            return Ok(None);
        }
        let (id, created) = creation(FIRST_PROJECT_NAME, true);
        let state = self.append(author, vec![created]).await?;
        Ok(state.project(&id).map(|_| id))
    }

    /// Sets up a new installation: a project, and its keys. Returns them if this call made them. The keys of a
    /// project that an import made wait for this call, because a secret key can be shown only once.
    pub async fn first_start(&self, author: &str) -> Result<Option<NewProject>, ControlError> {
        self.ensure_project(author).await?;
        let state = self.state();
        let Some(project) = state.projects().into_iter().find(|project| state.keys_of(&project.id).is_empty()) else {
            return Ok(None);
        };
        let (project, changes) = key_pair(project.id.clone(), &project.name);
        self.append(author, changes).await?;
        Ok(Some(project))
    }
}
