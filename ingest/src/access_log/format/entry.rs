//! What a line says, or why it says nothing.

use std::net::IpAddr;

use crate::access_log::chain::Identity;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Common,
    Combined,
    Nginx,
    Caddy,
    Traefik,
    Cloudflare,
}

impl Format {
    pub fn name(self) -> &'static str {
        match self {
            Self::Common => "common",
            Self::Combined => "combined",
            Self::Nginx => "nginx JSON",
            Self::Caddy => "Caddy JSON",
            Self::Traefik => "Traefik JSON",
            Self::Cloudflare => "Cloudflare JSON",
        }
    }
}

/// Why a line gives no hit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Cause {
    #[error("no time in square brackets")]
    NoBracketedTime,
    #[error("no time field")]
    NoTimeField,
    #[error("the time is impossible or in an unknown form")]
    BadTime,
    #[error("the time is before 1990 or after 2100")]
    TimeOutOfRange,
    #[error("no client before the time")]
    NoClient,
    #[error("no request")]
    NoRequest,
    #[error("cut off before its time and address")]
    CutEarly,
}

/// What a line says, unescaped and within the bounds of a hit's fields.
#[derive(Debug, Default)]
pub struct Entry {
    pub format: Format,
    pub identity: Identity,
    pub time: i64,
    pub ip: Option<IpAddr>,
    pub hostname: Option<String>,
    pub method: Option<String>,
    pub target: String,
    pub status: Option<u16>,
    pub referrer: String,
    pub user_agent: Option<String>,
    pub cut: bool,
}
