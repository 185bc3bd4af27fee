//! Changes to keys.

use schemas::{
    Change, KeyKind, KeyTerms, Scope,
    time::{DAY_MS, now_ms, rfc3339},
};

use crate::{
    Control, ControlError,
    keys::{Key, NewKey, PUBLISHABLE_SCOPES, generate, kind_allows},
    projects::checked_name,
};

const MAX_LIFETIME_MS: i64 = 1_000 * 365 * DAY_MS;

/// Far above real use, and exact in any JSON reader.
const MAX_LIMIT: i64 = 1_000_000_000_000;

fn checked_terms(kind: KeyKind, mut terms: KeyTerms) -> Result<KeyTerms, String> {
    if let Some(scope) = terms.scopes.iter().find(|scope| !kind_allows(kind, **scope)) {
        let allowed = PUBLISHABLE_SCOPES.map(Scope::as_str).join(", ");
        return Err(format!("a publishable key cannot have the scope `{scope}`, only {allowed}"));
    }
    if let Some(expiry) = terms.expires_at.filter(|expiry| *expiry <= now_ms()) {
        return Err(format!("the expiry, {}, has already passed", rfc3339(expiry)));
    }
    if terms.expires_at.is_some_and(|expiry| expiry > now_ms() + MAX_LIFETIME_MS) {
        return Err("the expiry is too far off; leave it out to have none".to_owned());
    }
    for (name, limit) in [("quota", terms.quota), ("rate limit", terms.rate_limit)] {
        if limit.is_some_and(|limit| !(1..=MAX_LIMIT).contains(&limit)) {
            return Err(format!("the {name} must be from 1 to {MAX_LIMIT}; leave it out to have none"));
        }
    }
    terms.scopes.sort();
    terms.scopes.dedup();
    Ok(terms)
}

impl Control {
    pub async fn create_key(
        &self,
        author: &str,
        project_id: &str,
        kind: KeyKind,
        label: Option<&str>,
        terms: KeyTerms,
    ) -> Result<NewKey, ControlError> {
        let label = label.map(|label| checked_name("label", label)).transpose()?;
        let terms = checked_terms(kind, terms).map_err(ControlError::Invalid)?;
        self.project(project_id).await?;
        let (key, change) = generate(project_id, kind, label.unwrap_or_default(), terms);
        self.append(author, vec![change]).await?;
        Ok(key)
    }

    /// Records that a browser has sent `key`, and warns the operator. Does nothing to a key that is public already.
    pub async fn expose_key(&self, key: &Key) -> Result<(), ControlError> {
        if key.is_secret() {
            self.append("server", vec![Change::KeyExposed { exposed_key_id: key.id.clone() }]).await?;
            tracing::warn!(
                "a browser sent the secret key {} ({}), so it is public and from now on works only on /api/v1/check. \
                 Put a publishable key in the page, and give your servers a new key from `formshield key create`",
                key.id,
                key.shown
            );
        }
        Ok(())
    }

    /// `key` is a key's id, or the key itself.
    pub async fn disable_key(&self, author: &str, key: &str) -> Result<Key, ControlError> {
        let state = self.latest().await?;
        let found = state.key(key).or_else(|| state.key_for(key)).ok_or_else(|| {
            ControlError::NotFound("there is no such key; `formshield key list` shows their ids".to_owned())
        })?;
        self.append(author, vec![Change::KeyDisabled { disabled_key_id: found.id.clone() }]).await?;
        Ok(Key { disabled: true, ..Key::clone(found) })
    }
}
