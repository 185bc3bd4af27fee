//! Reads cookies, and writes those that only the server sees.

use axum::http::{HeaderMap, header::COOKIE};
use cookie::{Cookie, SameSite, time::Duration};

/// The first value of the cookie `name`.
pub fn get<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    // Other sites on the same host leave cookies of any bytes beside ours, so a line may not be text as a whole.
    let pairs = headers.get_all(COOKIE).iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    let mut cookies = pairs.filter_map(|pair| Cookie::parse(str::from_utf8(pair).ok()?).ok());
    cookies.find(|cookie| cookie.name() == name)?.value_raw()
}

/// The value of `Set-Cookie` for the whole site. With no `seconds` left, it removes the cookie.
pub fn set(name: &str, value: &str, seconds: i64, request: &HeaderMap) -> String {
    let cookie = Cookie::build((name, value)).path("/").max_age(Duration::seconds(seconds));
    let secure = if is_https(request) { "; Secure" } else { "" };
    format!("{}{secure}", cookie.http_only(true).same_site(SameSite::Lax))
}

/// TLS ends at a proxy. A false claim here harms only the one who makes it.
pub fn is_https(request: &HeaderMap) -> bool {
    let starts_https = |name| request.get(name).is_some_and(|value| value.as_bytes().starts_with(b"https"));
    starts_https("x-forwarded-proto") || starts_https("origin")
}
