//! The state that the topic folds into, and a file of look-ups for each subject.

mod accounts;
mod erasures;
mod feedback;
mod fold;
mod jobs;
mod policy;
mod secrets;
mod usage;
mod webhooks;

use std::{collections::HashMap, sync::Arc};

use crate::{
    Key, Project, Webhook,
    accounts::Accounts,
    erasures::Erasures,
    feedback::FeedbackByProject,
    jobs::Jobs,
    keys,
    policy::Histories,
    secrets::{Cipher, Stored},
    usage::Usage,
};

#[derive(Debug, Clone, Default)]
pub struct State {
    /// The offset of the first event that is not folded in.
    pub(crate) next_offset: i64,
    projects: HashMap<String, Arc<Project>>,
    keys_by_hash: HashMap<String, Arc<Key>>,
    pub(crate) accounts: Accounts,
    pub(crate) erasures: Arc<Erasures>,
    pub(crate) feedback: FeedbackByProject,
    pub(crate) jobs: Jobs,
    pub(crate) cipher: Cipher,
    pub(crate) secrets: HashMap<String, Stored>,
    pub(crate) policies: Histories,
    pub(crate) usage: HashMap<String, Usage>,
    pub(crate) webhooks: Vec<Arc<Webhook>>,
}

impl State {
    /// The state before the first event.
    pub(crate) fn empty(installation_key: Option<&str>) -> Self {
        Self { cipher: Cipher::new(installation_key), ..Self::default() }
    }

    pub fn project(&self, id: &str) -> Option<&Arc<Project>> {
        self.projects.get(id)
    }

    /// Oldest first.
    pub fn projects(&self) -> Vec<&Project> {
        let mut projects: Vec<&Project> = self.projects.values().map(Arc::as_ref).collect();
        projects.sort_by_key(|project| (project.created_at, &project.id));
        projects
    }

    /// The key that a caller presented, whether or not it is still good.
    pub fn key_for(&self, presented: &str) -> Option<&Arc<Key>> {
        self.keys_by_hash.get(&keys::hash(presented))
    }

    pub fn key(&self, id: &str) -> Option<&Arc<Key>> {
        self.keys_by_hash.values().find(|key| key.id == id)
    }

    /// Oldest first.
    pub fn keys_of(&self, project_id: &str) -> Vec<&Key> {
        let mut keys: Vec<&Key> =
            self.keys_by_hash.values().map(Arc::as_ref).filter(|key| key.project_id == project_id).collect();
        keys.sort_by_key(|key| (key.created_at, key.kind, &key.id));
        keys
    }
}
