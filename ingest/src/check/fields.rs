//! A form's data as a flat list of fields, without its secrets.

use std::{cmp::Reverse, collections::HashSet};

use schemas::{Field, text::clip};
use serde_json::{Map, Value};

use crate::{Invalid, redact};

pub const MAX_FIELDS: usize = 1_000;
pub const MAX_DEPTH: usize = 10;
pub const MAX_VALUE_BYTES: usize = 128 << 10;
const MAX_NAME_BYTES: usize = 200;
const MAX_PAIR_NAME_BYTES: usize = 64;
/// With the rest of its hit, a submission has to fit one record of the log.
const MAX_TOTAL_BYTES: usize = 640 << 10;

pub const SIGNALS: &str = "_fs_signals";
pub const TURNSTILE: &str = "cf-turnstile-response";
pub const ALTCHA: &str = "altcha";
const MACHINERY: [&str; 5] = [SIGNALS, ALTCHA, TURNSTILE, "g-recaptcha-response", "h-captcha-response"];

/// `what` names `data` in errors.
pub fn flatten(what: &str, data: &Value) -> Result<Vec<Field>, Invalid> {
    let mut fields = Vec::new();
    add(&mut fields, "", data, 0).map_err(|cause| Invalid(format!("`{what}` {cause}")))?;
    if fields.iter().map(|field| field.name.len() + field.value.len()).sum::<usize>() > MAX_TOTAL_BYTES {
        return Err(Invalid(format!("`{what}` has over {MAX_TOTAL_BYTES} bytes of text")));
    }
    Ok(fields)
}

fn add(fields: &mut Vec<Field>, name: &str, value: &Value, depth: usize) -> Result<(), String> {
    let name = clip(name, MAX_NAME_BYTES);
    let text = match value {
        _ if depth > MAX_DEPTH => return Err(format!("is nested over {MAX_DEPTH} deep")),
        Value::Null => return Ok(()),
        Value::Array(items) => {
            let mut items = items.iter().enumerate();
            return items.try_for_each(|(index, item)| add(fields, &format!("{name}[{index}]"), item, depth + 1));
        }
        Value::Object(members) => {
            // Some form libraries send each field as its name and its value. Other members may be the sender's own.
            let names_secret = |key: &str| {
                let label = members.get(key).and_then(Value::as_str).filter(|_| matches!(key, "name" | "type"));
                label.is_some_and(|label| label.len() <= MAX_PAIR_NAME_BYTES && redact::is_secret(label))
            };
            let is_secret_pair = (names_secret("name") || names_secret("type")) && members.contains_key("value");
            let is_of_pair = |key: &str| is_secret_pair && (key == "value" || depth > 0 && names_secret(key));
            let dot = if name.is_empty() { "" } else { "." };
            let mut kept = members
                .iter()
                .filter(|(key, _)| !MACHINERY.contains(&key.as_str()) && !redact::is_secret(key) && !is_of_pair(key));
            return kept.try_for_each(|(key, member)| add(fields, &format!("{name}{dot}{key}"), member, depth + 1));
        }
        Value::String(text) => text,
        other => &other.to_string(),
    };
    if fields.len() == MAX_FIELDS {
        return Err(format!("has over {MAX_FIELDS} values"));
    }
    if text.len() > MAX_VALUE_BYTES {
        return Err(format!("has a value of over {MAX_VALUE_BYTES} bytes, at {name:?}"));
    }
    fields.push(Field { name: redact::text(name).into_owned(), value: redact::text(text).into_owned() });
    Ok(())
}

/// The addresses in the fields that are named for one, each once. That of a field named just `email` comes first.
pub fn emails_in(fields: &[Field]) -> Vec<&str> {
    let holds_one = |field: &&Field| field.value.contains('@') && !field.value.trim().contains(char::is_whitespace);
    let is_named =
        |field: &&Field| ["mail", "correo", "courriel"].iter().any(|word| field.name.to_lowercase().contains(word));
    let mut named: Vec<&Field> = fields.iter().filter(holds_one).filter(is_named).collect();
    named.sort_by_key(|field| !field.name.eq_ignore_ascii_case("email"));
    let mut seen = HashSet::new();
    named.into_iter().map(|field| field.value.trim()).filter(|email| seen.insert(email.to_lowercase())).collect()
}

/// A form-encoded body that is all the visitor's. It is cut to the limits and never refused, since a site that fails
/// open would let a refused one through.
pub fn of_visitor(pairs: impl Iterator<Item = (String, String)>) -> Value {
    let mut pairs: Vec<(usize, (String, String))> = pairs.enumerate().collect();
    // Padding of either kind, many fields or long ones, then leaves some of each field that says anything.
    pairs.sort_by_key(|(_, (_, value))| Reverse(value.len()));
    pairs.truncate(MAX_FIELDS);
    let mut room = MAX_TOTAL_BYTES / 2;
    for (longer, (_, (_, value))) in pairs.iter_mut().enumerate().rev() {
        value.truncate(value.floor_char_boundary(MAX_VALUE_BYTES.min(room / (longer + 1))));
        room -= value.len();
    }
    pairs.sort_by_key(|(place, _)| *place);
    let mut data = Map::new();
    for (_, (name, value)) in pairs {
        match data.entry(name).or_insert(Value::Null) {
            slot @ Value::Null => *slot = value.into(),
            Value::Array(values) => values.push(value.into()),
            slot => *slot = Value::Array(vec![slot.take(), value.into()]),
        }
    }
    Value::Object(data)
}
