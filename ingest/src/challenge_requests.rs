//! The bodies of `/v1/challenge` and `/v1/challenge/verify`.

use serde_json::Value;
use utoipa::ToSchema;

use crate::{Invalid, challenge::LIFETIME_SECONDS, json::Object};

#[derive(ToSchema)]
pub struct ChallengeRequest<'a> {
    /// In place of the `Authorization` header.
    pub key: Option<&'a str>,
    /// Of the page that will solve it. A browser's `Origin` header beats it.
    #[schema(example = "https://shop.example")]
    pub origin: Option<&'a str>,
    /// In seconds.
    #[schema(minimum = 1, maximum = 1200)]
    pub expires_in: Option<i64>,
}

impl<'a> ChallengeRequest<'a> {
    pub fn read(body: &'a Value) -> Result<Self, Invalid> {
        let body = Object::new("the body", body)?;
        let expires_in = body.number("expires_in")?.map(|seconds| seconds as i64);
        if expires_in.is_some_and(|seconds| !(1..=LIFETIME_SECONDS).contains(&seconds)) {
            return Err(Invalid(format!("`expires_in` must be from 1 to {LIFETIME_SECONDS} seconds")));
        }
        Ok(Self { key: body.filled("key")?, origin: body.filled("origin")?, expires_in })
    }
}

#[derive(ToSchema)]
pub struct VerifyRequest<'a> {
    pub key: Option<&'a str>,
    /// ALTCHA's `{challenge, solution}`, as an object or in base64. The two may also stand in the body itself.
    #[schema(value_type = Value, example = "eyJjaGFsbGVuZ2UiOnt9fQ==")]
    pub payload: Option<&'a Value>,
    /// The origin that the challenge has to be bound to. A browser's `Origin` header beats it.
    pub origin: Option<&'a str>,
}

impl<'a> VerifyRequest<'a> {
    pub fn read(whole: &'a Value) -> Result<Self, Invalid> {
        let body = Object::new("the body", whole)?;
        let payload = body.value("payload").or(body.value("challenge").map(|_| whole));
        Ok(Self { key: body.filled("key")?, payload, origin: body.filled("origin")? })
    }
}
