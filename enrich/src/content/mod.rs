//! What a message says. In: a form's fields, or text. Out: [`ContentFacts`]. All of it is pure.
//!
//! `text` folds a message into words and links. `keywords`, `links` and `shape` find signs in those, and `signs`
//! adds them up. The [`classifier`] gives a second opinion.

pub mod classifier;
mod keywords;
mod language;
pub mod learned;
mod links;
mod lookalikes;
mod markup;
mod message;
mod pattern;
mod shape;
mod signs;
mod text;

use schemas::ContentFacts;

pub use message::message_of;
pub use text::normalised;

use classifier::{Features, Model};
use signs::{Category, Signs};
use text::Text;

pub fn examine(message: &str, model: &Model) -> ContentFacts {
    Reading::of(message).facts(model)
}

/// All that can be said of a message before a model is chosen.
pub struct Reading {
    pub features: Features,
    /// What the keywords say by themselves: the baseline of an evaluation.
    pub by_keywords: ContentFacts,
    by_heuristics: ContentFacts,
}

impl Reading {
    pub fn of(message: &str) -> Self {
        let text = Text::read(message);
        let language = language::of(&text);
        let facts = |signs: &Signs| ContentFacts {
            language: language.map(Into::into),
            flags: signs.flags(),
            links: text.links.len().try_into().unwrap_or(u16::MAX),
            spam: signs.strength(Category::Spam),
            fraud: signs.strength(Category::Fraud),
            cold_email: signs.strength(Category::ColdEmail),
            ..ContentFacts::default()
        };
        let mut signs = Signs::default();
        keywords::find(&text, &mut signs);
        let by_keywords = facts(&signs);
        links::find(&text, &mut signs);
        shape::find(&text, &mut signs);
        Self { features: Features::of(&text, language), by_keywords, by_heuristics: facts(&signs) }
    }

    pub fn facts(&self, model: &Model) -> ContentFacts {
        ContentFacts {
            spam_probability: model.spam_probability(&self.features),
            model_version: model.version().into(),
            ..self.by_heuristics.clone()
        }
    }
}

#[cfg(test)]
mod tests;
