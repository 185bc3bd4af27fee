//! The HTTP parts that the API and the dashboard share.
//!
//! [`extract`] reads requests, within the limits of [`admission`] and [`client`], and [`peer`] tells whose they are. Every failure is
//! an [`ApiError`], which has one status and one [`Envelope`]. [`assets`] serves built-in files, and [`cookies`] reads
//! and sets cookies.

pub mod admission;
pub mod assets;
pub mod client;
pub mod cookies;
pub mod envelope;
pub mod error;
pub mod extract;
pub mod peer;

pub use envelope::{Envelope, ErrorBody};
pub use error::{ApiError, ApiResult};
pub use peer::ClientIp;
