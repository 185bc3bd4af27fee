//! One observation: its verdict, the reasons for it, and all that is known of the hit.

mod brief;
mod facts;
mod label;
mod why;

use maud::html;
use web::extract::Path;

use crate::{
    Access, Route,
    error::{PageError, Shown},
    visit::InProject,
};

pub use self::{
    brief::{address, agent, causes, fields, is_submission, path_of, sentence},
    label::label_form,
};

pub fn routes() -> Vec<Route> {
    vec![
        Route::get("/p/{project}/logs/{id}", Access::Viewer, show),
        Route::post("/p/{project}/logs/{id}/label", Access::Admin, label::give),
    ]
}

async fn show(visit: InProject, Path((_, id)): Path<(String, String)>) -> Shown {
    let row = visit.app.store()?.observation(&visit.project.id, &id).await?;
    let row =
        row.ok_or_else(|| PageError::not_found("observation in this project; a new one takes a moment to be stored"))?;
    let state = visit.app.control.state();
    let body = html! {
        .observation {
            div {
                section.card {
                    h2.unseen { "Verdict" }
                    (why::verdict(&visit, &row, &state))
                    (label::correct_or_wrong(&visit, &row, &state))
                }
                section.card { h2 { "Why it got this score" } (why::signals(&visit, &row)) }
                (facts::submission(&row))
            }
            div {
                (facts::request(&row))
                (facts::network(&visit, &row))
                (facts::user_agent(&visit, &row))
                (facts::browser(&row))
                (facts::rates(&row))
            }
        }
    };
    visit.page(if is_submission(&row) { "Form submission" } else { "Pageview" }, body)
}
