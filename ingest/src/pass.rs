//! The pass that a visitor gets for meeting a challenge.

use std::net::{IpAddr, Ipv4Addr};

use schemas::{
    ChallengeKind, Hit, address,
    time::{DAY_MS, HOUR_MS},
};

use crate::token::Tokens;

pub const fn lifetime_ms(kind: ChallengeKind) -> i64 {
    match kind {
        ChallengeKind::Light => HOUR_MS,
        ChallengeKind::Work => DAY_MS,
    }
}

const fn purpose(kind: ChallengeKind) -> &'static str {
    match kind {
        ChallengeKind::Light => "light pass",
        ChallengeKind::Work => "pass",
    }
}

/// Whom a pass is good for. None of it is in the pass, only in its signature.
#[derive(Clone, Copy)]
pub struct Holder<'a> {
    pub ip: Option<IpAddr>,
    pub user_agent: &'a str,
    pub hostname: &'a str,
}

impl<'a> Holder<'a> {
    pub fn of(hit: &'a Hit) -> Self {
        Self { ip: hit.ip, user_agent: hit.user_agent.as_deref().unwrap_or_default(), hostname: &hit.hostname }
    }
}

impl Tokens<'_> {
    pub fn issue_pass(&self, holder: Holder, kind: ChallengeKind) -> String {
        self.signer.sign(purpose(kind), &self.audience(holder), &(self.now_ms + lifetime_ms(kind)))
    }

    /// What `pass` was earned with, if it is good for `holder`.
    pub fn read_pass(&self, holder: Holder, pass: &str) -> Option<ChallengeKind> {
        let audience = self.audience(holder);
        let is_good = |kind: &ChallengeKind| {
            self.signer.verify(purpose(*kind), &audience, pass).is_some_and(|expiry: i64| self.now_ms < expiry)
        };
        [ChallengeKind::Work, ChallengeKind::Light].into_iter().find(is_good)
    }

    /// By network, since a carrier's NAT may give each connection another address of its pool.
    fn audience(&self, Holder { ip, user_agent, hostname }: Holder) -> String {
        let network = ip.map(|ip| match address::client(ip) {
            IpAddr::V4(ip) => Ipv4Addr::from_bits(ip.to_bits() & !0xff).to_string(),
            ip => ip.to_string(),
        });
        [self.project_id, hostname, &network.unwrap_or_default(), user_agent].join("\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Signer;

    #[test]
    fn a_pass_is_good_for_a_day_and_for_one_browser_network_site_and_project() {
        let signer = Signer::new("secret");
        let at = |now_ms| Tokens { signer: &signer, project_id: "prj_1", now_ms };
        let holder = Holder { ip: "203.0.113.7".parse().ok(), user_agent: "Firefox", hostname: "shop.example" };
        let pass = at(0).issue_pass(holder, ChallengeKind::Work);

        assert!(at(DAY_MS - 1).read_pass(holder, &pass).is_some());
        assert!(at(0).read_pass(Holder { ip: "203.0.113.200".parse().ok(), ..holder }, &pass).is_some());
        assert!(at(DAY_MS).read_pass(holder, &pass).is_none());
        assert!(Tokens { project_id: "prj_2", ..at(0) }.read_pass(holder, &pass).is_none());
        let light = at(0).issue_pass(holder, ChallengeKind::Light);
        assert_eq!([0, HOUR_MS].map(|now| at(now).read_pass(holder, &light)), [Some(ChallengeKind::Light), None]);
        for other in [
            Holder { ip: "198.51.100.7".parse().ok(), ..holder },
            Holder { user_agent: "curl", ..holder },
            Holder { hostname: "blog.example", ..holder },
        ] {
            assert!(at(0).read_pass(other, &pass).is_none());
        }
        let (later, tag) = (at(DAY_MS).issue_pass(holder, ChallengeKind::Work), pass.split_once('.').unwrap().1);
        assert!(at(0).read_pass(holder, &format!("{}.{tag}", later.split_once('.').unwrap().0)).is_none());
    }
}
