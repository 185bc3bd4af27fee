//! The address of whoever is at the far end of a request.

use std::{
    convert::Infallible,
    net::{IpAddr, SocketAddr},
    sync::Once,
};

use axum::{
    extract::{ConnectInfo, FromRequestParts},
    http::{HeaderMap, request::Parts},
};
use service::Services;

const FORWARDING_HEADERS: [&str; 4] = ["x-forwarded-for", "forwarded", "x-real-ip", "cf-connecting-ip"];

/// `None` when a trusted proxy could not name the client.
pub struct ClientIp(pub Option<IpAddr>);

/// Each line of a header.
pub fn lines<'a>(headers: &'a HeaderMap, name: &str) -> impl DoubleEndedIterator<Item = &'a str> {
    // A visitor may have put other bytes before the part that a proxy appended.
    let tail = |bytes: &'a [u8]| bytes.iter().rposition(|byte| !byte.is_ascii()).map_or(bytes, |at| &bytes[at + 1..]);
    headers.get_all(name).iter().filter_map(move |line| str::from_utf8(tail(line.as_bytes())).ok())
}

impl<S: AsRef<Services> + Sync> FromRequestParts<S> for ClientIp {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, app: &S) -> Result<Self, Infallible> {
        let Some(ConnectInfo(peer)) = parts.extensions.get::<ConnectInfo<SocketAddr>>() else { return Ok(Self(None)) };
        let (peer, proxies) = (peer.ip().to_canonical(), &app.as_ref().proxies);
        let sent =
            FORWARDING_HEADERS.into_iter().chain([proxies.header()]).find(|name| parts.headers.contains_key(*name));
        if let Some(name) = sent.filter(|_| !proxies.trusts(peer)) {
            static WARNED: Once = Once::new();
            WARNED.call_once(|| {
                tracing::warn!(
                    "ignoring the header {name} from {peer}. If that is your proxy, add --trusted-proxy {peer}, or \
                     all visitors will seem to have its address"
                );
            });
        }
        Ok(Self(proxies.client(peer, lines(&parts.headers, proxies.header()))))
    }
}
