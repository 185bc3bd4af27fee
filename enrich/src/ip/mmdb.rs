//! MaxMind-format databases, read by the shape of their records rather than by their name.

use std::{fmt, net::IpAddr};

use maxminddb::{MaxMindDbError, Reader, WithinOptions};
use schemas::{IpFlag, time::SECOND_MS};
use serde::{
    Deserialize, Deserializer,
    de::{IgnoredAny, MapAccess, SeqAccess, Visitor},
};

use super::record::{Country, Record, parse_asn};

/// When a database is opened, one record in this many is decoded as a check.
const SAMPLE_EVERY: usize = 1_024;

/// Owns its bytes: a mapped file that is truncated would kill the process.
#[derive(Debug)]
pub struct Mmdb {
    reader: Reader<Vec<u8>>,
    networks: usize,
}

#[derive(Debug, thiserror::Error)]
pub enum MmdbError {
    #[error("not a whole MaxMind-format database ({0})")]
    Broken(#[from] MaxMindDbError),
    #[error("its records hold no ASN, country, connection type or anonymity flag")]
    NothingKnown,
}

impl Mmdb {
    pub fn open(bytes: Vec<u8>) -> Result<Self, MmdbError> {
        let reader = Reader::from_source(bytes)?;
        // A tree has one leaf more than it has nodes; the bound stops a damaged one that loops.
        let most = reader.metadata().node_count as usize + 1;
        let (mut networks, mut useful) = (0, false);
        for network in reader.networks(WithinOptions::default())?.take(most) {
            let network = network?;
            if !useful || networks % SAMPLE_EVERY == 0 {
                useful |= network.decode::<Value>()?.is_some_and(|value| value.into_record() != Record::default());
            }
            networks += 1;
        }
        if useful { Ok(Self { reader, networks }) } else { Err(MmdbError::NothingKnown) }
    }

    pub fn get(&self, ip: IpAddr) -> Option<Record<'_>> {
        self.reader.lookup(ip).ok()?.decode::<Value>().ok()?.map(Value::into_record)
    }

    pub fn networks(&self) -> usize {
        self.networks
    }

    pub fn built_ms(&self) -> Option<i64> {
        i64::try_from(self.reader.metadata().build_epoch).ok()?.checked_mul(SECOND_MS).filter(|&ms| ms > 0)
    }

    /// MaxMind's test databases say what they are, whatever their file is called.
    pub fn is_example(&self) -> bool {
        self.reader.metadata().description.values().any(|text| text.to_ascii_lowercase().contains("test database"))
    }
}

/// Any value of a database. Vendors give one key different types, so none may be an error.
enum Value<'a> {
    Text(&'a str),
    Number(u64),
    True,
    Map(Record<'a>),
    Other,
}

impl<'a> Value<'a> {
    fn into_record(self) -> Record<'a> {
        if let Self::Map(record) = self { record } else { Record::default() }
    }
}

enum Field {
    Asn,
    Org,
    Country,
    /// Where the holder is registered, which stands in for a missing location.
    RegisteredCountry,
    /// A word such as `Cellular` or `hosting`.
    Usage,
    Flags(&'static [IpFlag]),
    /// More fields, one level down.
    Nested,
}

const HOSTING: &[IpFlag] = &[IpFlag::Datacenter, IpFlag::Hosting];

impl Field {
    fn named(key: &str) -> Option<Self> {
        Some(match key {
            "autonomous_system_number" | "asn" | "as_number" => Self::Asn,
            "autonomous_system_organization" | "as_name" | "as_org" | "org" => Self::Org,
            "country" | "country_code" | "iso_code" => Self::Country,
            "registered_country" => Self::RegisteredCountry,
            "connection_type" | "user_type" => Self::Usage,
            "is_anonymous_vpn" | "is_vpn" | "vpn" => Self::Flags(&[IpFlag::Vpn]),
            "is_hosting_provider" | "is_hosting" | "hosting" => Self::Flags(HOSTING),
            "is_public_proxy" | "is_proxy" | "proxy" => Self::Flags(&[IpFlag::Proxy]),
            "is_residential_proxy" => Self::Flags(&[IpFlag::ResidentialProxy]),
            "is_tor_exit_node" | "is_tor" | "tor" => Self::Flags(&[IpFlag::Tor]),
            "is_relay" | "relay" => Self::Flags(&[IpFlag::Relay]),
            "traits" => Self::Nested,
            _ => return None,
        })
    }

    fn store<'a>(self, value: Value<'a>, record: &mut Record<'a>) {
        match (self, value) {
            (Self::Asn, Value::Number(asn)) => record.asn = u32::try_from(asn).ok().filter(|&asn| asn != 0),
            (Self::Asn, Value::Text(asn)) => record.asn = parse_asn(asn).filter(|&asn| asn != 0),
            (Self::Org, Value::Text(org)) if !org.is_empty() => record.org = Some(org),
            (Self::Country, Value::Text(code)) => record.country = Country::parse(code).or(record.country),
            (Self::Country, Value::Map(inner)) => record.country = inner.country.or(record.country),
            (Self::RegisteredCountry, Value::Map(inner)) => record.country = record.country.or(inner.country),
            (Self::Usage, Value::Text("Cellular" | "cellular")) => record.flags.extend([IpFlag::Isp, IpFlag::Mobile]),
            (Self::Usage, Value::Text("Cable/DSL" | "Dialup" | "Satellite" | "residential")) => {
                record.flags.push(IpFlag::Isp);
            }
            (Self::Usage, Value::Text("hosting")) => record.flags.extend(HOSTING),
            (Self::Flags(flags), Value::True | Value::Text("true")) => record.flags.extend(flags),
            (Self::Nested | Self::Asn, Value::Map(inner)) => {
                record.asn = record.asn.or(inner.asn);
                record.org = record.org.or(inner.org);
                record.flags.extend(inner.flags);
            }
            _ => {}
        }
    }
}

impl<'de> Deserialize<'de> for Value<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ValueVisitor)
    }
}

struct ValueVisitor;

impl<'de> Visitor<'de> for ValueVisitor {
    type Value = Value<'de>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a database value")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value<'de>, A::Error> {
        let mut record = Record::default();
        while let Some(key) = map.next_key::<&str>()? {
            match Field::named(key) {
                Some(field) => field.store(map.next_value()?, &mut record),
                None => _ = map.next_value::<IgnoredAny>()?,
            }
        }
        Ok(Value::Map(record))
    }

    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Value<'de>, E> {
        Ok(Value::Text(text))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value<'de>, E> {
        Ok(Value::Number(number))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value<'de>, E> {
        Ok(u64::try_from(number).map_or(Value::Other, Value::Number))
    }

    fn visit_bool<E>(self, yes: bool) -> Result<Value<'de>, E> {
        Ok(if yes { Value::True } else { Value::Other })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Value<'de>, A::Error> {
        IgnoredAny.visit_seq(items).map(|_| Value::Other)
    }

    fn visit_f64<E>(self, _: f64) -> Result<Value<'de>, E> {
        Ok(Value::Other)
    }

    fn visit_u128<E>(self, _: u128) -> Result<Value<'de>, E> {
        Ok(Value::Other)
    }

    fn visit_bytes<E>(self, _: &[u8]) -> Result<Value<'de>, E> {
        Ok(Value::Other)
    }
}
