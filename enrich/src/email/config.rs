//! The settings of the e-mail look-ups.

use serde::Deserialize;

/// The `[email]` table.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct EmailConfig {
    /// `false` never asks for a domain's age.
    pub rdap: Option<bool>,
    /// The address or the path of the file that names each registry's server, in place of IANA's.
    pub rdap_bootstrap: Option<String>,
    /// One server to ask about every domain.
    pub rdap_url: Option<String>,
    /// The zones of DNS blocklists that list domains, such as `dbl.spamhaus.org`.
    pub blocklists: Vec<String>,
}
