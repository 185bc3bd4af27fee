//! A session is a signed cookie, so every process of the installation knows it.

use std::sync::Arc;

use axum::http::HeaderMap;
use control::{Account, State};
use schemas::{
    ids,
    time::{HOUR_MS, SECOND_MS},
};
use serde::{Deserialize, Serialize};
use service::Services;
use web::cookies;

pub const SESSION_COOKIE: &str = "formshield_session";
const LIFETIME_MS: i64 = 12 * HOUR_MS;
const PURPOSE: &str = "session";

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Session {
    pub id: String,
    pub expires_at: i64,
    /// What each form of this session must send back.
    pub csrf: String,
    name: String,
    password_offset: i64,
}

impl Session {
    pub fn new(account: &Account, now_ms: i64) -> Self {
        let (id, csrf, name) = (ids::random("", 16), ids::random("", 32), account.name.clone());
        Self { id, expires_at: now_ms + LIFETIME_MS, csrf, name, password_offset: account.password_offset }
    }

    pub fn read(app: &Services, headers: &HeaderMap) -> Option<Self> {
        app.signer.verify(PURPOSE, "", cookies::get(headers, SESSION_COOKIE)?)
    }

    pub fn is_expired(&self, now_ms: i64) -> bool {
        now_ms >= self.expires_at
    }

    /// `None` once it has been signed out of, or the account has gone or has another password.
    pub fn account(&self, state: &State) -> Option<Arc<Account>> {
        let account = state.account(&self.name).filter(|account| account.password_offset == self.password_offset);
        account.filter(|_| !state.is_signed_out(&self.id)).cloned()
    }

    /// The value of `Set-Cookie`.
    pub fn cookie(&self, app: &Services, request: &HeaderMap) -> String {
        cookies::set(SESSION_COOKIE, &app.signer.sign(PURPOSE, "", self), LIFETIME_MS / SECOND_MS, request)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_session_ends_after_twelve_hours() {
        let account = r#"{"name": "ann", "is_owner": true, "roles": {}, "created_at": 0}"#;
        let session = Session::new(&serde_json::from_str(account).unwrap(), 5);
        assert_eq!([4, 5].map(|ms| session.is_expired(ms + 12 * HOUR_MS)), [false, true]);
    }
}
