//! A public key from the directory of an agent that signs its requests.

use std::ops::RangeInclusive;

#[derive(Debug)]
pub struct SigningKey {
    pub public: [u8; 32],
    /// By RFC 7638.
    pub thumbprint: String,
    /// The directory's own `kid`.
    pub label: Option<String>,
    pub valid: RangeInclusive<i64>,
}
