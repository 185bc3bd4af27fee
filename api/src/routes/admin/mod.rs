//! The routes that the commands use, behind the token in `local.json`. Their bodies are the types here and in `service`.

mod accounts;
mod author;
mod bans;
mod dead_letters;
mod erasures;
mod imports;
mod jobs;
mod policy;
mod projects;
mod query;
mod robots;
mod status;
mod webhooks;

use crate::http::state::Routes;

pub use self::webhooks::{WebhookId, WebhookRequest};
pub use accounts::{AccountRequest, Credentials};
pub use bans::LiftRequest;
pub use dead_letters::DeadLetters;
pub use imports::{MAX_UPLOAD_BYTES, StoredRequest, SummaryRequest, SwarmsRequest};
pub use projects::{KeyInUse, KeyRequest, KeyToDisable, ProjectRequest, TurnstileRequest};
pub use query::QueryRequest;
pub use robots::RobotsRequest;

pub const PREFIX: &str = "/admin/v1";

pub(crate) fn routes() -> Routes {
    Routes::new()
        .merge(projects::routes())
        .merge(policy::routes())
        .merge(imports::routes())
        .merge(query::routes())
        .merge(status::routes())
        .merge(jobs::routes())
        .merge(erasures::routes())
        .merge(accounts::routes())
        .merge(dead_letters::routes())
        .merge(bans::routes())
        .merge(robots::routes())
        .merge(webhooks::routes())
}
