//! A Web Bot Auth key directory: a JSON Web Key Set.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use ring::digest::{SHA256, digest};
use schemas::time::epoch_ms;
use serde::Deserialize;
use serde_json::Value;

use super::counts::SKIPPED;
use crate::{
    bot::SigningKey,
    feeds::{download::MAX_DIRECTORY_BYTES, error::CopyError},
    ip::source::Rank,
};

const MAX_KEYS: usize = 100;
/// RFC 9421 prints this key's private half, and examples use it.
const TEST_KEY: &str = "JrQLj5P_89iXES9-vFgrIy29clF9CC_oPPsw3c5D0bs";

#[derive(Deserialize)]
struct Jwk {
    kty: String,
    crv: String,
    x: String,
    kid: Option<String>,
    nbf: Option<f64>,
    exp: Option<f64>,
}

/// The keys, and a note on those that are skipped. A directory with none is good: that is how the last is withdrawn.
pub(super) fn parse(text: &str, rank: Rank) -> Result<(Vec<SigningKey>, Option<String>), CopyError> {
    let wrong = |first: &str| CopyError::WrongFormat { expected: "a key directory", first: first.to_owned() };
    if text.len() as u64 > MAX_DIRECTORY_BYTES {
        return Err(CopyError::TooLarge(MAX_DIRECTORY_BYTES));
    }
    let document: Value = serde_json::from_str(text)?;
    let listed = document["keys"].as_array().ok_or_else(|| wrong("it has no array `keys`"))?;
    if listed.len() > MAX_KEYS {
        return Err(wrong(&format!("it has over {MAX_KEYS} keys")));
    }
    let readable = listed.iter().filter_map(|key| Jwk::deserialize(key).ok());
    let keys: Vec<_> = readable.filter_map(|key| signing_key(key, rank)).collect();
    let skipped = listed.len() - keys.len();
    let note = format!("{SKIPPED} {skipped} of its keys: not Ed25519, damaged, or the published test key");
    Ok((keys, Some(note).filter(|_| skipped > 0)))
}

fn signing_key(key: Jwk, rank: Rank) -> Option<SigningKey> {
    let x = key.x.trim_end_matches('=');
    if key.kty != "OKP" || key.crv != "Ed25519" || (x == TEST_KEY && rank != Rank::Local) {
        return None;
    }
    let canonical = format!(r#"{{"crv":"Ed25519","kty":"OKP","x":"{x}"}}"#);
    Some(SigningKey {
        public: URL_SAFE_NO_PAD.decode(x).ok()?.try_into().ok()?,
        thumbprint: URL_SAFE_NO_PAD.encode(digest(&SHA256, canonical.as_bytes())),
        label: key.kid,
        valid: key.nbf.map_or(i64::MIN, epoch_ms)..=key.exp.map_or(i64::MAX, epoch_ms),
    })
}
