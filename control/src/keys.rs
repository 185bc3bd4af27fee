//! Publishable and secret keys.

use ring::digest::{SHA256, digest};
use schemas::{Change, KeyKind, KeyTerms, Scope, ids};
use serde::{Deserialize, Serialize};

const RANDOM_CHARS: usize = 32;
/// How much of a secret key's random part is kept, so that its owner can tell which key it is.
const SHOWN_CHARS: usize = 4;
pub(crate) const PUBLISHABLE_SCOPES: [Scope; 3] = [Scope::Report, Scope::DropIn, Scope::Challenge];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Key {
    pub id: String,
    pub project_id: String,
    pub kind: KeyKind,
    pub label: String,
    /// A publishable key whole, a secret key's first characters.
    pub shown: String,
    pub created_at: i64,
    pub disabled: bool,
    /// A secret key that a browser has sent. It is good only for [`Scope::DropIn`] from then on.
    pub exposed: bool,
    #[serde(flatten)]
    pub terms: KeyTerms,
}

impl Key {
    pub fn is_expired(&self, now_ms: i64) -> bool {
        self.terms.expires_at.is_some_and(|expiry| now_ms >= expiry)
    }

    /// Whether only its owner can have sent it.
    pub fn is_secret(&self) -> bool {
        self.kind == KeyKind::Secret && !self.exposed
    }

    pub fn allows(&self, scope: Scope) -> bool {
        let scopes = &self.terms.scopes;
        // The drop-in's route is a check in another shape.
        let covers = |held: &Scope| *held == scope || (*held, scope) == (Scope::Check, Scope::DropIn);
        kind_allows(self.kind, scope)
            && (!self.exposed || scope == Scope::DropIn)
            && (scopes.is_empty() || scopes.iter().any(covers))
    }
}

pub fn kind_allows(kind: KeyKind, scope: Scope) -> bool {
    kind == KeyKind::Secret || PUBLISHABLE_SCOPES.contains(&scope)
}

/// A key at the one moment when its text is known.
#[derive(Clone, Serialize, Deserialize)]
pub struct NewKey {
    pub id: String,
    pub project_id: String,
    pub kind: KeyKind,
    pub key: String,
}

/// Keys are long and random, so a fast hash protects them as well as a slow one would.
pub(crate) fn hash(key: &str) -> String {
    hex::encode(digest(&SHA256, key.as_bytes()))
}

pub(crate) fn generate(project_id: &str, kind: KeyKind, label: &str, terms: KeyTerms) -> (NewKey, Change) {
    let key = match kind {
        KeyKind::Publishable => ids::random("fs_pub_live_", RANDOM_CHARS),
        KeyKind::Secret => ids::random("fs_live_", RANDOM_CHARS),
    };
    let shown = match kind {
        KeyKind::Publishable => key.clone(),
        KeyKind::Secret => format!("{}…", &key[..key.len() - RANDOM_CHARS + SHOWN_CHARS]),
    };
    let new = NewKey { id: ids::random("key_", 12), project_id: project_id.to_owned(), kind, key };
    let change = Change::KeyCreated {
        key_id: new.id.clone(),
        project_id: project_id.to_owned(),
        kind,
        label: label.to_owned(),
        hash: hash(&new.key),
        shown,
        terms,
    };
    (new, change)
}
