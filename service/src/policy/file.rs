//! Reads a policy from TOML, with errors that name the line.

use control::{Fault, PolicyDocument, Privacy, hint};
use schemas::text::{clip, printable};
use serde::Deserialize;
use toml::{
    Spanned,
    de::{DeTable, DeValue, Deserializer},
};

use crate::ServiceError;

const MAX_QUOTED_BYTES: usize = 200;

/// The document, and the version that the file says it was made from. A privacy setting that it leaves out stays as
/// in `current`, since the default could delete observations or store what was to be withheld.
pub(super) fn read(text: &str, current: Privacy) -> Result<(PolicyDocument, Option<i64>), ServiceError> {
    let refuse = |error: toml::de::Error| at(text, error.span().map(|span| span.start), &explain(error.message()));
    let mut table = DeTable::parse(text).map_err(refuse)?;
    // An empty file is more often a failed pipe than a wish to drop every rule.
    if table.get_ref().is_empty() {
        let cause = "the policy file has no settings; `formshield policy rollback 1` returns to the default";
        return Err(ServiceError::Validation(cause.to_owned()));
    }
    let is_number = |value: &&Spanned<DeValue>| value.get_ref().is_float() || value.get_ref().is_integer();
    if let Some(stray) = ["review", "block"].iter().find_map(|key| table.get_ref().get(*key).filter(is_number)) {
        return Err(at(text, Some(stray.span().start), "a threshold goes under `[thresholds]`"));
    }
    let version = table.get_mut().remove("version").map(|version| {
        let number = version.get_ref().as_integer().and_then(|number| number.as_str().parse().ok());
        number.ok_or_else(|| at(text, Some(version.span().start), "`version` must be a whole number"))
    });
    let names = |key| table.get_ref().get("privacy").is_some_and(|privacy| privacy.get_ref().get(key).is_some());
    let [days, fields, addresses] = ["retention_days", "store_fields", "truncate_addresses"].map(names);
    let mut document = PolicyDocument::deserialize(Deserializer::from(table)).map_err(refuse)?;
    let from = |is_named| if is_named { document.privacy } else { current };
    document.privacy = Privacy {
        retention_days: from(days).retention_days,
        store_fields: from(fields).store_fields,
        truncate_addresses: from(addresses).truncate_addresses,
    };
    Ok((document, version.transpose()?))
}

/// Refuses the file at the line of the fault's setting, or of the nearest table around it.
pub(super) fn locate(text: &str, fault: &Fault) -> ServiceError {
    let root = DeValue::Table(DeTable::parse(text).map(|table| table.into_inner()).unwrap_or_default());
    let (mut value, mut offset) = (&root, None);
    for step in &fault.place {
        let by_index = || value.get(step.parse::<usize>().ok()?);
        let Some(inner) = value.get(step.as_str()).or_else(by_index) else { break };
        (value, offset) = (inner.get_ref(), Some(inner.span().start));
    }
    at(text, offset, &fault.cause)
}

fn at(text: &str, offset: Option<usize>, cause: &str) -> ServiceError {
    let Some(offset) = offset else { return ServiceError::Validation(cause.to_owned()) };
    let index = clip(text, offset).matches('\n').count();
    let line = text.lines().nth(index).unwrap_or_default().trim();
    ServiceError::Validation(format!("line {}: {cause}\n  {}", index + 1, printable(clip(line, MAX_QUOTED_BYTES))))
}

/// Puts serde's message in the terms of a TOML file. One about an unknown name lists it, then the known ones.
fn explain(message: &str) -> String {
    let mut names = message.split('`').skip(1).step_by(2);
    let nearest = names.next().filter(|_| message.starts_with("unknown ")).map(|name| hint(name, names));
    let terms = [
        ("unknown field", "unknown key"),
        ("missing field", "missing key"),
        ("unknown variant", "unknown value"),
        ("expected f64", "expected a number"),
        ("wanted string or table", "expected a word in quotes"),
        ("map, expected a sequence", "a table; write `[[rules]]` above each rule, and `[…]` for a list"),
        ("expected a sequence", "expected a list, in `[…]`"),
        ("expected a map", "expected a table"),
    ];
    let message = terms.iter().fold(message.to_owned(), |message, (serde, ours)| message.replace(serde, ours));
    message + &nearest.unwrap_or_default()
}
