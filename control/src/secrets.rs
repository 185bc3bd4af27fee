//! Secrets that have to be read back. On the topic they are sealed with the installation's key, which is not on it.

use base64::{Engine, engine::general_purpose::STANDARD};
use ring::{
    aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey},
    hkdf::{HKDF_SHA256, Salt},
    rand::{SystemRandom, generate},
};

/// The installation's own random secret, behind its tokens and its keyed hashes.
pub(crate) const SIGNING_SECRET: &str = "signing";

#[derive(Debug, Clone)]
pub(crate) struct Stored {
    pub value: String,
    pub sealed: bool,
}

/// Which value stands when a secret is set twice.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keep {
    First,
    Latest,
}

/// Seals and opens secrets. With no installation key it leaves them plain.
#[derive(Debug, Clone, Default)]
pub(crate) struct Cipher(Option<LessSafeKey>);

impl Cipher {
    pub fn new(installation_key: Option<&str>) -> Self {
        Self(installation_key.and_then(|key| {
            let secret = Salt::new(HKDF_SHA256, b"formshield vault").extract(key.as_bytes());
            secret.expand(&[], &CHACHA20_POLY1305).ok().map(UnboundKey::from).map(LessSafeKey::new)
        }))
    }

    pub fn has_key(&self) -> bool {
        self.0.is_some()
    }

    pub fn seal(&self, name: &str, secret: &str) -> Option<String> {
        let mut bytes = secret.as_bytes().to_vec();
        if let Some(key) = &self.0 {
            let nonce: [u8; NONCE_LEN] = generate(&SystemRandom::new()).ok()?.expose();
            key.seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::from(name), &mut bytes).ok()?;
            bytes.splice(..0, nonce);
        }
        Some(STANDARD.encode(bytes))
    }

    pub fn open(&self, name: &str, stored: &Stored) -> Option<String> {
        let mut bytes = STANDARD.decode(&stored.value).ok()?;
        if stored.sealed {
            let (nonce, sealed) = bytes.split_first_chunk_mut()?;
            let nonce = Nonce::assume_unique_for_key(*nonce);
            bytes = self.0.as_ref()?.open_in_place(nonce, Aad::from(name), sealed).ok()?.to_vec();
        }
        String::from_utf8(bytes).ok()
    }
}
