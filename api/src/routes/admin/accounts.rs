//! The dashboard's accounts.

use axum::{
    extract::State,
    routing::{get, post},
};
use control::{Account, Standing};
use schemas::{Role, ids};
use serde::{Deserialize, Serialize};
use web::{ApiResult, Envelope, extract::Json};

use super::author::AUTHOR;
use crate::http::state::{App, Routes};

const GENERATED_CHARS: usize = 20;

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/accounts", get(list).post(create))
        .route("/accounts/password", post(set_password))
        .route("/accounts/remove", post(remove))
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AccountRequest {
    pub name: String,
    /// Without it, one is made up.
    pub password: Option<String>,
    /// A project's id and the role there. Without it, a new account is an owner.
    pub member_of: Option<(String, Role)>,
}

#[derive(Serialize, Deserialize)]
pub struct Credentials {
    pub name: String,
    /// Set if it was made up.
    pub password: Option<String>,
}

impl AccountRequest {
    fn password(&self) -> (String, Credentials) {
        let password = self.password.clone().unwrap_or_else(|| ids::random("", GENERATED_CHARS));
        let told = self.password.is_none().then(|| password.clone());
        (password, Credentials { name: self.name.clone(), password: told })
    }
}

async fn list(State(app): App) -> ApiResult<Vec<Account>> {
    Ok(Envelope::data(app.control.latest().await?.accounts().map(|account| Account::clone(account)).collect()))
}

async fn create(State(app): App, Json(request): Json<AccountRequest>) -> ApiResult<Credentials> {
    let (password, credentials) = request.password();
    if let Some((project_id, _)) = &request.member_of {
        app.control.project(project_id).await?;
    }
    let standing = if request.member_of.is_some() { Standing::Member } else { Standing::Owner };
    app.control.create_account(AUTHOR, &request.name, &password, standing).await?;
    if let Some((project_id, role)) = request.member_of {
        app.control.set_role(AUTHOR, &request.name, &project_id, Some(role)).await?;
    }
    Ok(Envelope::data(credentials))
}

async fn set_password(State(app): App, Json(request): Json<AccountRequest>) -> ApiResult<Credentials> {
    let (password, credentials) = request.password();
    app.control.set_password(AUTHOR, &request.name, &password).await?;
    Ok(Envelope::data(credentials))
}

async fn remove(State(app): App, Json(request): Json<AccountRequest>) -> ApiResult<String> {
    app.control.remove_account(AUTHOR, &request.name).await?;
    Ok(Envelope::data(request.name))
}
