//! Projects: the sites and apps that own keys and observations.

use schemas::text::printable;
use serde::{Deserialize, Serialize};

use crate::ControlError;

const MAX_NAME_CHARS: usize = 100;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Project {
    pub id: String,
    pub name: String,
    pub created_at: i64,
}

/// A project with its first pair of keys, at the one moment when the secret key is known.
#[derive(Clone, Serialize, Deserialize)]
pub struct NewProject {
    pub id: String,
    pub name: String,
    pub publishable_key: String,
    pub secret_key: String,
}

pub(crate) fn checked_name<'a>(field: &str, name: &'a str) -> Result<&'a str, ControlError> {
    let name = name.trim();
    if name.is_empty() || name.chars().count() > MAX_NAME_CHARS || printable(name) != name {
        let message = format!("`{field}` must be 1 to {MAX_NAME_CHARS} characters, with no control characters");
        return Err(ControlError::Invalid(message));
    }
    Ok(name)
}
