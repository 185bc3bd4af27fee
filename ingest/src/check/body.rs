//! A check's body, in JSON or in form encoding, as one JSON value.

use serde_json::{Map, Value};

use super::fields::{MAX_DEPTH, MAX_FIELDS};
use crate::{Invalid, json};

pub const MAX_BODY_BYTES: usize = 1 << 20;

/// How a route's form encoding maps onto its JSON.
pub struct Shape {
    /// The object that takes the names which are not the route's own, so that a form can be posted as it is.
    pub fields: &'static str,
    pub own: &'static [&'static str],
}

/// Clients send JSON under any content type, so the body itself decides.
pub fn read(body: &[u8], content_type: Option<&str>, shape: &Shape) -> Result<Value, Invalid> {
    let content_type = content_type.unwrap_or_default().to_ascii_lowercase();
    if content_type.starts_with("multipart/") {
        return Err(Invalid("send JSON or application/x-www-form-urlencoded, not multipart".to_owned()));
    }
    let text = json::decode(body);
    let text = text.trim();
    if content_type.contains("json") || text.starts_with(['{', '[', '"']) || !text.contains('=') {
        return json::parse(body);
    }
    let mut root = Map::new();
    for (count, (name, value)) in pairs(text).enumerate() {
        if count == 2 * MAX_FIELDS {
            return Err(Invalid(format!("`{}` has over {MAX_FIELDS} values", shape.fields)));
        }
        let dotted = name.split_once('.').filter(|(first, _)| shape.own.contains(first));
        let (first, rest) = dotted.or_else(|| name.split_once('[')).unwrap_or((&name, ""));
        let steps = [first].into_iter().chain(rest.split(['[', ']']).filter(|step| !step.is_empty()));
        let path: Vec<&str> = (!shape.own.contains(&first)).then_some(shape.fields).into_iter().chain(steps).collect();
        if path.len() > MAX_DEPTH + 1 {
            return Err(Invalid(format!("`{}` is nested over {MAX_DEPTH} deep", shape.fields)));
        }
        // A whole object may come as JSON text.
        let whole = (path.len() == 1 && value.starts_with('{')).then(|| serde_json::from_str(&value).ok()).flatten();
        insert(&mut root, &path, whole.unwrap_or(Value::String(value)));
    }
    Ok(Value::Object(root))
}

/// The names and values of form encoding.
pub(super) fn pairs(text: &str) -> impl Iterator<Item = (String, String)> {
    let pairs = text.split('&').filter(|pair| !pair.is_empty()).map(|pair| pair.split_once('=').unwrap_or((pair, "")));
    pairs.map(|(name, value)| (unescape(name), unescape(value)))
}

fn unescape(text: &str) -> String {
    let bytes: Vec<u8> = percent_encoding::percent_decode_str(&text.replace('+', " ")).collect();
    json::decode(&bytes).into_owned()
}

/// A name that comes again makes an array.
fn insert(object: &mut Map<String, Value>, path: &[&str], value: Value) {
    let [name, rest @ ..] = path else { return };
    match (object.entry(*name).or_insert(Value::Null), rest) {
        (slot @ Value::Null, []) => *slot = value,
        (Value::Array(values), []) => values.push(value),
        (slot, []) => *slot = Value::Array(vec![slot.take(), value]),
        (Value::Object(inner), _) => insert(inner, rest, value),
        (slot, _) => {
            let mut inner = Map::from_iter((!slot.is_null()).then(|| (String::new(), slot.take())));
            insert(&mut inner, rest, value);
            *slot = Value::Object(inner);
        }
    }
}
