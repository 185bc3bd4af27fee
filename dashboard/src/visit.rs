//! What a handler knows of a request that the guard has let through, and the ways to answer it.

use std::{ops::Deref, sync::Arc};

use axum::{
    extract::{FromRequest, FromRequestParts, Request},
    http::{
        HeaderMap, HeaderName, Uri,
        header::{HOST, SET_COOKIE},
        request::Parts,
    },
    response::{IntoResponse, Redirect},
};
use control::{Account, PolicyDocument, Project};
use maud::{Markup, html};
use schemas::{Role, text::clip};
use serde::de::DeserializeOwned;
use service::{PolicyEdit, Services};
use web::{
    cookies::{self, is_https},
    extract::Body,
};

use crate::{
    error::{PageError, Shown},
    session::Session,
};

const NOTE_COOKIE: &str = "formshield_note";
const NOTE_SECONDS: i64 = 30;
const MAX_NOTE_BYTES: usize = 1_500;

/// A signed-in person's request.
#[derive(Clone)]
pub struct Visit {
    pub app: Arc<Services>,
    pub account: Arc<Account>,
    pub session: Session,
    pub uri: Uri,
    pub headers: HeaderMap,
    /// The project in the path, if the account has a role there.
    pub membership: Option<(Arc<Project>, Role)>,
}

impl Visit {
    pub fn new(app: &Arc<Services>, session: Session, request: &Request) -> Option<Self> {
        let state = app.control.state();
        let account = session.account(&state)?;
        let id = request.uri().path().strip_prefix("/p/").and_then(|rest| rest.split('/').next());
        let membership = id.and_then(|id| state.project(id).cloned().zip(account.role_in(id)));
        let (uri, headers) = (request.uri().clone(), request.headers().clone());
        Some(Self { app: app.clone(), account, session, uri, headers, membership })
    }

    /// The note that the last redirect left, and the header that keeps it from showing again.
    pub fn take_note(&self) -> Option<(String, [(HeaderName, String); 1])> {
        let note = self.app.signer.verify(NOTE_COOKIE, "", cookies::get(&self.headers, NOTE_COOKIE)?)?;
        Some((note, [(SET_COOKIE, cookies::set(NOTE_COOKIE, "", 0, &self.headers))]))
    }

    /// Ends a POST: goes to `path`, which shows `note` once.
    pub fn redirect(&self, path: &str, note: &str) -> Shown {
        let note = self.app.signer.sign(NOTE_COOKIE, "", &clip(note, MAX_NOTE_BYTES));
        let cookie = cookies::set(NOTE_COOKIE, &note, NOTE_SECONDS, &self.headers);
        Ok(([(SET_COOKIE, cookie)], Redirect::to(local_path(path))).into_response())
    }

    /// The hidden input that every POST form needs.
    pub fn csrf(&self) -> Markup {
        html! { input type="hidden" name=(CSRF_FIELD) value=(self.session.csrf); }
    }

    pub fn query<T: DeserializeOwned>(&self) -> Result<T, PageError> {
        serde_urlencoded::from_str(self.uri.query().unwrap_or_default()).map_err(PageError::invalid)
    }

    /// This server, as the browser has reached it.
    pub fn origin(&self) -> String {
        let host = self.headers.get("x-forwarded-host").or(self.headers.get(HOST)).and_then(|host| host.to_str().ok());
        format!("http{}://{}", if is_https(&self.headers) { "s" } else { "" }, host.unwrap_or("127.0.0.1:8080"))
    }
}

/// `path` if it stays on this site, else the home page.
pub fn local_path(path: &str) -> &str {
    let is_local = path.starts_with('/')
        && !path.starts_with("//")
        && path.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    if is_local { path } else { "/" }
}

impl<S: Sync> FromRequestParts<S> for Visit {
    type Rejection = PageError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, PageError> {
        parts.extensions.remove().ok_or_else(|| PageError::forbidden("sign in first"))
    }
}

/// A visit to a page under `/p/{project}`.
pub struct InProject {
    visit: Visit,
    pub project: Arc<Project>,
    pub is_admin: bool,
}

impl InProject {
    /// `rest` is empty or starts with a slash.
    pub fn path(&self, rest: &str) -> String {
        format!("/p/{}{rest}", self.project.id)
    }

    /// Saves the current policy with `change` made to it, as this account's edit.
    pub async fn change_policy(&self, note: &str, change: impl FnOnce(&mut PolicyDocument)) -> Result<(), PageError> {
        let current = self.app.control.state().policy(&self.project.id);
        let mut document = current.document.clone();
        change(&mut document);
        let edit = PolicyEdit {
            document: Some(document),
            based_on: Some(current.version),
            note: note.to_owned(),
            ..PolicyEdit::default()
        };
        self.app.edit_policy(&self.account.name, &self.project.id, edit).await?;
        Ok(())
    }
}

impl Deref for InProject {
    type Target = Visit;

    fn deref(&self) -> &Visit {
        &self.visit
    }
}

impl<S: Sync> FromRequestParts<S> for InProject {
    type Rejection = PageError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, PageError> {
        let visit = Visit::from_request_parts(parts, state).await?;
        let (project, role) = visit.membership.clone().ok_or_else(|| PageError::not_found("project"))?;
        Ok(Self { visit, project, is_admin: role == Role::Admin })
    }
}

/// A posted form. `Vec<(String, String)>` takes names that repeat or vary.
pub struct Form<T>(pub T);

impl<S: Sync, T: DeserializeOwned> FromRequest<S> for Form<T> {
    type Rejection = PageError;

    async fn from_request(request: Request, state: &S) -> Result<Self, PageError> {
        let Body::<MAX_FORM_BYTES>(body) = Body::from_request(request, state).await?;
        serde_urlencoded::from_bytes(&body).map(Self).map_err(PageError::invalid)
    }
}

pub const MAX_FORM_BYTES: usize = 1 << 20;

pub const CSRF_FIELD: &str = "csrf";

#[cfg(test)]
mod tests {
    #[test]
    fn a_way_back_never_leaves_the_site() {
        for path in ["https://evil.example", "//evil.example", "/\\evil.example", "/\t/evil.example", ""] {
            assert_eq!(super::local_path(path), "/");
        }
        assert_eq!(super::local_path("/p/1/logs?ip=%3A%3A1"), "/p/1/logs?ip=%3A%3A1");
    }
}
