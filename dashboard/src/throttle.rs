//! Bounds the guessing of passwords, in each process.

use std::net::IpAddr;

use schemas::{address, text::clip, time::MINUTE_MS};
use service::RateWindows;

pub const WINDOW_MINUTES: i64 = 10;
const OF_AN_ADDRESS: i64 = 10;
/// Higher, so that one stranger cannot lock an account's owner out.
const OF_A_NAME: i64 = 50;

/// By address and by name.
pub struct Throttle(RateWindows<String>);

impl Default for Throttle {
    fn default() -> Self {
        Self(RateWindows::new(WINDOW_MINUTES * MINUTE_MS))
    }
}

fn keys(ip: Option<IpAddr>, name: &str) -> [(String, i64); 2] {
    let name = clip(name.trim(), 400).to_lowercase();
    [(format!("ip {:?}", ip.map(address::client)), OF_AN_ADDRESS), (format!("name {name}"), OF_A_NAME)]
}

impl Throttle {
    /// Counts an attempt before it is made, so that many at once gain nothing. False if there is no room for it.
    pub fn admit(&self, ip: Option<IpAddr>, name: &str, now_ms: i64) -> bool {
        keys(ip, name).into_iter().all(|(key, limit)| self.0.admit(key, limit, now_ms).is_ok())
    }

    /// Takes back an attempt that succeeded.
    pub fn forgive(&self, ip: Option<IpAddr>, name: &str) {
        keys(ip, name).iter().for_each(|(key, _)| self.0.forgive(key));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_address_cannot_lock_a_name_out_and_many_cannot_guess_on() {
        let throttle = Throttle::default();
        let admitted = |n: u8, now| (0..99).filter(|_| throttle.admit(Some([192, 0, 2, n].into()), "Ann", now)).count();
        assert_eq!([1, 2, 3, 4, 5, 6].map(|n| admitted(n, 0)), [10, 10, 10, 10, 10, 0]);
        assert_eq!(admitted(1, WINDOW_MINUTES * MINUTE_MS), 10);
    }
}
