//! A trained classifier, and its file: a line of JSON, then one signed byte for each slot.

use std::sync::{Arc, LazyLock};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::features::{Features, SLOTS};
use crate::content::signs::thousandths;

/// The weight of a slot that training did not meet.
pub(super) const UNSEEN: i8 = i8::MIN;

const LEAST_WORDS: usize = 2;
const LEAST_KNOWN: f64 = 0.6;

#[derive(Debug, thiserror::Error)]
pub enum ModelError {
    #[error("the model's first line cannot be read: {0}")]
    Header(#[from] serde_json::Error),
    #[error("the model has {0} weights, and must have {SLOTS}")]
    Length(usize),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    /// Those in which training had enough of both spam and legitimate text.
    pub languages: Vec<String>,
    /// From the sum of the weights to calibrated log-odds.
    pub scale: f32,
    pub bias: f32,
}

pub struct Model {
    header: Header,
    weights: Vec<i8>,
    version: String,
}

impl Model {
    pub fn built_in() -> Arc<Self> {
        static MODEL: LazyLock<Arc<Model>> = LazyLock::new(|| {
            Model::from_bytes(include_bytes!("../../../data/content/model.bin"))
                .expect("the built-in model is valid")
                .into()
        });
        MODEL.clone()
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ModelError> {
        let mut parts = bytes.splitn(2, |byte| *byte == b'\n');
        let header = serde_json::from_slice(parts.next().unwrap_or_default())?;
        match parts.next().unwrap_or_default() {
            weights if weights.len() == SLOTS => {
                Ok(Self::new(header, weights.iter().map(|w| w.cast_signed()).collect()))
            }
            weights => Err(ModelError::Length(weights.len())),
        }
    }

    pub(super) fn new(header: Header, weights: Vec<i8>) -> Self {
        let hash = xxh3_64(&weights.iter().map(|weight| weight.cast_unsigned()).collect::<Vec<_>>());
        Self { header, weights, version: format!("ngram-{:08x}", hash >> 32) }
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>, ModelError> {
        let mut bytes = serde_json::to_vec(&self.header)?;
        bytes.push(b'\n');
        bytes.extend(self.weights.iter().map(|weight| weight.cast_unsigned()));
        Ok(bytes)
    }

    pub fn version(&self) -> &str {
        &self.version
    }

    /// `None` for a message that is too short, in another language, or mostly of words that training did not have.
    pub fn spam_probability(&self, features: &Features) -> Option<f64> {
        let weight = |slot: &u32| self.weights.get(*slot as usize).copied().filter(|weight| *weight != UNSEEN);
        let words = features.vocabulary.len();
        let known = features.vocabulary.iter().filter_map(weight).count();
        let is_foreign = features.language.is_some_and(|language| !self.header.languages.iter().any(|l| l == language));
        if is_foreign || words < LEAST_WORDS || (known as f64) < LEAST_KNOWN * words as f64 {
            return None;
        }
        let sum: f32 = features.slots.iter().filter_map(weight).map(f32::from).sum();
        Some(thousandths(sigmoid(sum * features.value() * self.header.scale + self.header.bias).into()))
    }
}

pub(super) fn sigmoid(log_odds: f32) -> f32 {
    (1.0 + (-log_odds).exp()).recip()
}
