//! DNS look-ups that cannot hold up the pipeline: cached, limited in time and number, and paused while the
//! resolver is silent.

mod breaker;
mod error;
mod forward;
mod hostname;
mod mail;
#[cfg(any(test, feature = "mock-dns"))]
pub mod mock;
mod resolver;
mod reverse;
#[cfg(test)]
mod tests;

pub use error::{DnsError, SetupError};
pub use hostname::Hostname;
pub(crate) use mail::MailRoute;
pub use resolver::Dns;
