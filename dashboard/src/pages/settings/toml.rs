//! The whole policy as text, for the settings that have no form.

use maud::html;
use service::PolicyView;

use super::{draft::Draft, fields::Fields, frame::TOML};
use crate::{
    Access, Route,
    error::{PageError, Shown},
    visit::{Form, InProject},
};

pub fn routes() -> Vec<Route> {
    const PATH: &str = "/p/{project}/settings/toml";
    vec![Route::get(PATH, Access::Viewer, show), Route::post(PATH, Access::Admin, submit)]
}

async fn show(visit: InProject) -> Shown {
    let view = PolicyView::of(visit.app.control.state().policy(&visit.project.id));
    let mut draft = Draft::of(TOML, &view.policy);
    // The first paragraph is the file's version and how to apply it, both of which the form takes care of.
    draft.fields.add("toml", view.toml.split_once("\n\n").map_or(view.toml.as_str(), |(_, settings)| settings));
    page(&visit, &draft)
}

async fn submit(visit: InProject, Form(fields): Form<Fields>) -> Shown {
    let mut draft = Draft::posted(TOML, fields);
    let saved = draft.submit(&visit, |fields, document| {
        let (read, version) = visit.app.read_policy(fields.get("toml"), document)?;
        if let Some(version) = version.filter(|version| version.to_string() != fields.get("version")) {
            return Err(PageError::invalid(format!(
                "this text was made from version {version}, so it would undo the changes since; \
                 remove its `version` line if you mean that"
            )));
        }
        *document = read;
        Ok(())
    });
    saved.await.unwrap_or_else(|| page(&visit, &draft))
}

fn page(visit: &InProject, draft: &Draft) -> Shown {
    let inputs = html! {
        section.card {
            h2 { label for="toml" { "The whole policy" } }
            p.muted { "It also holds what the other pages leave out, such as weights. Comments are not stored." }
            // A parser drops a newline right after the tag, and an error's line numbers count on the text's own.
            textarea.code #toml name="toml" rows="32" spellcheck="false" { "\n" (draft.fields.get("toml")) }
        }
    };
    draft.page(visit, draft.form_with_backtest(visit, inputs))
}
