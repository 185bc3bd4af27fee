//! Avro single-object encoding: each record starts with its schema's fingerprint, so no registry is needed.

use apache_avro::{
    Schema,
    headers::{HeaderBuilder, RabinFingerprintHeader},
    reader::datum::GenericDatumReader,
    types::Value,
    writer::datum::GenericDatumWriter,
};
use serde::{Serialize, de::DeserializeOwned};

use crate::wire::{self, WireError};

const MAGIC: [u8; 2] = [0xC3, 0x01];
pub(crate) const HEADER_LEN: usize = 10;
/// Keeps a corrupt length from asking for a large allocation.
const MAX_FIELD_BYTES: usize = 16 << 20;

#[derive(Debug, thiserror::Error)]
pub enum CodecError {
    #[error("not an Avro single-object record")]
    NotAvro,
    #[error("unknown schema fingerprint {0}: the record is of another topic or from a newer FormShield")]
    UnknownSchema(String),
    #[error("{0} bytes follow the end of the record")]
    TrailingBytes(usize),
    #[error("the inline answer cannot be read: {0}")]
    InlineAnswer(Box<CodecError>),
    #[error("an event needs at least one schema")]
    NoSchema,
    #[error("Avro: {0}")]
    Avro(#[from] apache_avro::Error),
    #[error("Avro: {0}")]
    Wire(#[from] WireError),
}

/// The record of a topic.
pub trait Event: Serialize + DeserializeOwned + Send + 'static {
    fn codec() -> &'static Codec;

    fn encode(&self) -> Result<Vec<u8>, CodecError> {
        let mut out = Vec::with_capacity(512);
        Self::codec().encode_into(self, &mut out)?;
        Ok(out)
    }

    fn decode(bytes: &[u8]) -> Result<Self, CodecError> {
        Self::codec().decode(bytes)
    }
}

/// One version of an event's schema. It is kept for the life of the process.
pub(crate) struct Version {
    schema: &'static Schema,
    header: Vec<u8>,
    reader: GenericDatumReader<'static>,
}

impl Version {
    pub fn parse(json: &str) -> Result<Self, CodecError> {
        apache_avro::util::max_allocation_bytes(MAX_FIELD_BYTES);
        let schema = &*Box::leak(Box::new(Schema::parse_str(json)?));
        // "Human readable" makes serde write an address as text.
        let reader = GenericDatumReader::builder(schema).human_readable(true).build()?;
        Ok(Self { schema, header: RabinFingerprintHeader::from_schema(schema).build_header(), reader })
    }

    /// A whole record of this version, as it was written.
    pub fn read(&self, record: &[u8]) -> Result<Value, CodecError> {
        let mut body = record.strip_prefix(&self.header[..]).ok_or_else(|| unknown_header(record))?;
        let value = self.reader.read_value(&mut body)?;
        ended(body).map(|()| value)
    }
}

fn unknown_header(record: &[u8]) -> CodecError {
    match record.get(..HEADER_LEN).and_then(|header| header.strip_prefix(&MAGIC)) {
        Some(fingerprint) => CodecError::UnknownSchema(hex::encode(fingerprint)),
        None => CodecError::NotAvro,
    }
}

fn ended(rest: &[u8]) -> Result<(), CodecError> {
    if rest.is_empty() { Ok(()) } else { Err(CodecError::TrailingBytes(rest.len())) }
}

/// Changes a top-level field of an older record, by its name and value, before the record is resolved.
type Upgrade = fn(&mut String, &mut Value) -> Result<(), CodecError>;

/// Writes the newest schema of an event and reads all of them.
pub struct Codec {
    newest: Version,
    writer: GenericDatumWriter<'static>,
    older: Vec<Version>,
    upgrade: Upgrade,
    in_field_order: bool,
}

impl Codec {
    /// `versions` are JSON schemas, oldest first.
    pub fn new(versions: &[String]) -> Result<Self, CodecError> {
        let mut older = versions.iter().map(|json| Version::parse(json)).collect::<Result<Vec<_>, _>>()?;
        let newest = older.pop().ok_or(CodecError::NoSchema)?;
        let writer = GenericDatumWriter::builder(newest.schema).human_readable(true).build()?;
        Ok(Self { newest, writer, older, upgrade: |_, _| Ok(()), in_field_order: false })
    }

    /// Takes the short cut of [`wire`] for the newest schema, whose fields must stand in the order of the type's.
    pub(crate) fn in_field_order(self) -> Self {
        Self { in_field_order: true, ..self }
    }

    pub(crate) fn upgrading(self, upgrade: Upgrade) -> Self {
        Self { upgrade, ..self }
    }

    /// Appends one record to `out`.
    pub fn encode_into<T: Serialize>(&self, event: &T, out: &mut Vec<u8>) -> Result<(), CodecError> {
        out.extend_from_slice(&self.newest.header);
        if self.in_field_order {
            event.serialize(&mut wire::Writer(out))?;
        } else {
            self.writer.write_ser(out, event)?;
        }
        Ok(())
    }

    pub fn decode<T: DeserializeOwned>(&self, record: &[u8]) -> Result<T, CodecError> {
        match record.strip_prefix(&self.newest.header[..]) {
            Some(body) => self.decode_newest(body),
            None => self.decode_newest(&self.upgraded(record)?),
        }
    }

    fn decode_newest<T: DeserializeOwned>(&self, mut body: &[u8]) -> Result<T, CodecError> {
        let event = if self.in_field_order {
            let mut reader = wire::Reader(body);
            let event = T::deserialize(&mut reader)?;
            body = reader.0;
            event
        } else {
            self.newest.reader.read_deser(&mut body)?
        };
        ended(body).map(|()| event)
    }

    /// The body that a record of an older version has in the newest.
    fn upgraded(&self, record: &[u8]) -> Result<Vec<u8>, CodecError> {
        let version = self.older.iter().find(|version| record.starts_with(&version.header));
        let mut value = version.ok_or_else(|| unknown_header(record))?.read(record)?;
        if let Value::Record(fields) = &mut value {
            fields.iter_mut().try_for_each(|(name, value)| (self.upgrade)(name, value))?;
        }
        Ok(self.writer.write_value_to_vec(value.resolve(self.newest.schema)?)?)
    }
}
