//! What a feed can hold.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FeedKind {
    /// The ranges that verify a crawler.
    Crawler,
    /// Addresses and ranges to flag.
    Addresses,
    /// AS numbers to flag.
    Asns,
    /// A table from ranges to AS, organisation and country.
    Networks,
    /// A MaxMind-format database.
    Mmdb,
    /// Domains of throwaway mailboxes.
    DisposableDomains,
    /// Domains at which anyone can have a mailbox.
    FreeMailDomains,
    /// A signing agent's key directory.
    SigningKeys,
}
