//! Reads JSON bodies, with errors that name the field.

use std::{borrow::Cow, net::IpAddr};

use encoding_rs::{Encoding, WINDOWS_1252};
use schemas::{address, text::clip};
use serde_json::{Map, Value};

use crate::redact;

/// A request that cannot be taken, and why.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub String);

/// A body as text: by its byte-order mark, else as UTF-8, else as the Latin-1 that older clients send.
pub fn decode(body: &[u8]) -> Cow<'_, str> {
    match (Encoding::for_bom(body), str::from_utf8(body)) {
        (Some((encoding, _)), _) => encoding.decode_with_bom_removal(body).0,
        (None, Ok(text)) => text.into(),
        (None, Err(_)) => WINDOWS_1252.decode_without_bom_handling(body).0,
    }
}

/// An empty body is an empty object.
pub fn parse(body: &[u8]) -> Result<Value, Invalid> {
    match decode(body).trim() {
        "" => Ok(Value::Object(Map::new())),
        text => serde_json::from_str(text).map_err(|error| Invalid(format!("the body is not valid JSON: {error}"))),
    }
}

fn kind(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "a boolean",
        Value::Number(_) => "a number",
        Value::String(_) => "a string",
        Value::Array(_) => "an array",
        Value::Object(_) => "an object",
    }
}

/// A JSON object in which a null field is an absent one.
pub struct Object<'a>(&'a Map<String, Value>);

impl<'a> Object<'a> {
    pub fn new(what: &str, value: &'a Value) -> Result<Self, Invalid> {
        value.as_object().map(Self).ok_or_else(|| Invalid(format!("{what} must be a JSON object, not {}", kind(value))))
    }

    pub fn value(&self, field: &str) -> Option<&'a Value> {
        self.0.get(field).filter(|value| !value.is_null())
    }

    pub fn string(&self, field: &str) -> Result<Option<&'a str>, Invalid> {
        match self.0.get(field) {
            None | Some(Value::Null) => Ok(None),
            Some(Value::String(text)) => Ok(Some(text)),
            Some(other) => Err(Invalid(format!("`{field}` must be a string, not {}", kind(other)))),
        }
    }

    /// A string without the spaces around it, if anything is left.
    pub fn filled(&self, field: &str) -> Result<Option<&'a str>, Invalid> {
        Ok(self.string(field)?.map(str::trim).filter(|text| !text.is_empty()))
    }

    /// Also as text, which is all that form encoding has.
    pub fn number(&self, field: &str) -> Result<Option<f64>, Invalid> {
        let number = match self.value(field) {
            None => return Ok(None),
            Some(Value::String(text)) if text.trim().is_empty() => return Ok(None),
            Some(Value::String(text)) => text.trim().parse().ok(),
            Some(value) => value.as_f64(),
        };
        number
            .filter(|number| number.is_finite())
            .map(Some)
            .ok_or_else(|| Invalid(format!("`{field}` must be a number")))
    }

    pub fn address(&self, field: &str) -> Result<Option<IpAddr>, Invalid> {
        self.filled(field)?.map(|text| address(field, text)).transpose()
    }
}

/// `field` names the text in the error.
pub fn address(field: &str, text: &str) -> Result<IpAddr, Invalid> {
    address::parse(text).ok_or_else(|| {
        Invalid(format!("`{field}` must be one IPv4 or IPv6 address, not {:?}", redact::text(clip(text, 64))))
    })
}
