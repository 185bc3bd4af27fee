//! Each project's versions: how they are folded, found and added.

use std::{
    collections::HashMap,
    sync::{Arc, LazyLock},
};

use serde::{Deserialize, Serialize};

use super::PolicyDocument;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct PolicyVersion {
    /// Version 1 is the default policy, which nobody set: its `offset` and `at` are 0.
    pub version: i64,
    /// Its place on the control topic.
    pub offset: i64,
    pub at: i64,
    pub author: String,
    pub note: String,
    /// The file that it was read from, if any.
    pub origin: String,
    pub document: PolicyDocument,
}

/// The history of a project that has set no policy.
pub(crate) static UNTOUCHED: LazyLock<[Arc<PolicyVersion>; 1]> =
    LazyLock::new(|| [Arc::new(PolicyVersion { version: 1, note: "The default".to_owned(), ..Default::default() })]);

#[derive(Debug, Clone, Default)]
pub(crate) struct Histories(pub HashMap<String, Vec<Arc<PolicyVersion>>>);

impl Histories {
    /// Adds `next`, with the document in `json`, unless another version has taken its number.
    pub fn add(&mut self, project_id: String, json: &str, next: PolicyVersion) {
        let history = self.0.entry(project_id).or_insert_with(|| UNTOUCHED.to_vec());
        let Some(current) = history.last().filter(|current| current.version + 1 == next.version) else { return };
        // The version still counts, or this process would number all later ones differently from the others.
        let document = serde_json::from_str(json).unwrap_or_else(|error| {
            tracing::error!("policy {} cannot be read, so the one before it stays; upgrade: {error}", next.version);
            current.document.clone()
        });
        history.push(Arc::new(PolicyVersion { document, ..next }));
    }
}

/// A policy that is to replace the version `based_on`.
pub struct PolicyChange<'a> {
    pub based_on: i64,
    pub document: &'a PolicyDocument,
    pub note: &'a str,
    pub origin: &'a str,
}
