//! Every version of each event's schema, oldest first. The last is the one that is written.

use std::sync::LazyLock;

use apache_avro::types::Value;

use crate::{
    Codec, CodecError, ControlEvent, DeadLetter, Enriched, Event, Finding, Hit, Scored,
    codec::{HEADER_LEN, Version},
};

/// The schema `$file` of one version, with the records of other files written in where it first names them.
macro_rules! schema {
    ($version:literal, $file:literal) => {
        include_str!(concat!("../avro/", $version, "/", $file, ".avsc"))
            .replacen("\"formshield.Hit\"", include_str!(concat!("../avro/", $version, "/hit.avsc")), 1)
            .replacen("\"formshield.Facts\"", include_str!(concat!("../avro/", $version, "/facts.avsc")), 1)
            .replacen("\"formshield.Verdict\"", include_str!(concat!("../avro/", $version, "/verdict.avsc")), 1)
    };
}

macro_rules! event {
    ($event:ty, $file:literal, [$($version:literal),+] $(, $option:ident($($argument:expr)?))*) => {
        impl Event for $event {
            fn codec() -> &'static Codec {
                static CODEC: LazyLock<Codec> = LazyLock::new(|| {
                    Codec::new(&[$(schema!($version, $file)),+]).expect(VALID)$(.$option($($argument)?))*
                });
                &CODEC
            }
        }
    };
}

const VALID: &str = "the built-in schemas are valid";

event!(Hit, "hit", ["v1", "v2"], in_field_order(), upgrading(upgrade_field));
event!(Enriched, "enriched", ["v1", "v2"], in_field_order(), upgrading(upgrade_field));
event!(Scored, "scored", ["v1", "v2"], in_field_order());
event!(Finding, "finding", ["v2"], in_field_order());
event!(ControlEvent, "control", ["v1"]);
event!(DeadLetter, "dead_letter", ["v1"]);

/// The changes since version 1 that `apache-avro` does not resolve by itself.
fn upgrade_field(name: &mut String, value: &mut Value) -> Result<(), CodecError> {
    static ANSWER: LazyLock<Version> = LazyLock::new(|| Version::parse(&schema!("v1", "answer")).expect(VALID));
    match (name.as_str(), &*value) {
        ("given", _) => *name = "inline_verdict".to_owned(),
        // Version 1 kept the inline answer as bytes, with a schema of its own.
        ("answer", Value::Bytes(record)) if !record.is_empty() => {
            let answer = ANSWER.read(record).map_err(|cause| CodecError::InlineAnswer(Box::new(cause)))?;
            (*name, *value) = ("inline_answer".to_owned(), answer);
        }
        _ => {}
    }
    Ok(())
}

impl Hit {
    /// The id in an encoded hit, if it is under 64 bytes. It follows the header in every version.
    pub fn id_in(record: &[u8]) -> Option<&[u8]> {
        let (length, rest) = record.get(HEADER_LEN..)?.split_first().filter(|(length, _)| **length < 0x80)?;
        rest.get(..usize::from(length / 2))
    }
}
