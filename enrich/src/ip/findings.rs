//! What the sources say about one address, and the rules that settle their disagreements.

use schemas::{
    IpFacts,
    IpFlag::{self, *},
};

use super::{
    AsnCategory,
    record::{Country, Record},
    source::AddressList,
};

#[derive(Default)]
pub struct Findings<'a> {
    pub asn: Option<u32>,
    org: Option<&'a str>,
    country: Option<Country>,
    pub category: Option<AsnCategory>,
    /// The lists that hold the address and name its provider or AS.
    pub owners: Vec<&'a AddressList>,
    /// For each flag, the first feed that raised it.
    raised: [Option<&'a str>; IpFlag::ALL.len()],
}

impl<'a> Findings<'a> {
    pub fn raise(&mut self, flags: &[IpFlag], feed: &'a str) {
        for &flag in flags {
            self.raised[flag as usize].get_or_insert(feed);
        }
    }

    /// Takes from `record` what is not known yet. An organisation only goes with its own AS.
    pub fn fill(&mut self, record: &Record<'a>) {
        self.asn = self.asn.or(record.asn);
        if record.asn == self.asn {
            self.org = self.org.or(record.org);
        }
        self.country = self.country.or(record.country);
    }

    pub fn settle(&mut self) {
        // Many people share a relay's or an edge's address, so what lists say of it is not about this visitor.
        if self.feed(Relay).is_some() {
            self.lower(&[Datacenter, Hosting, Cloud, Cdn, Vpn, Proxy, ResidentialProxy, Scanner]);
        } else if self.feed(Cdn).is_some() {
            self.lower(&[Vpn, Proxy, ResidentialProxy, Scanner]);
        }
        if let Some(feed) = self.feed(Tor).or(self.feed(ResidentialProxy)) {
            self.raise(&[Proxy], feed);
        }
        if self.feed(Datacenter).is_some() {
            self.lower(&[Isp, Mobile]);
        } else {
            // A list that is not trusted to flag a host is not trusted to name one either.
            self.category.take_if(|category| *category == AsnCategory::Hosting);
        }
    }

    /// Each flag with its feed, in the order of [`IpFlag::ALL`].
    pub fn flags(&self) -> impl Iterator<Item = (IpFlag, &'a str)> {
        IpFlag::ALL.iter().filter_map(|&flag| Some((flag, self.feed(flag)?)))
    }

    pub fn facts(&self) -> IpFacts {
        IpFacts {
            asn: self.asn,
            as_org: self.org.map(str::to_owned),
            country: self.country.map(Country::code),
            flags: self.flags().map(|(flag, _)| flag).collect(),
        }
    }

    fn feed(&self, flag: IpFlag) -> Option<&'a str> {
        self.raised[flag as usize]
    }

    fn lower(&mut self, flags: &[IpFlag]) {
        flags.iter().for_each(|&flag| self.raised[flag as usize] = None);
    }
}
