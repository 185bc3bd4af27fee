//! Reverse DNS with forward confirmation.

use std::{
    net::IpAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use futures_util::future::join_all;
use hickory_resolver::proto::rr::{Name, RData, RecordType};

use super::{
    Dns, DnsError,
    hostname::{Hostname, Outcome},
};

const KEEP_ANSWER: Duration = Duration::from_secs(3_600);
const KEEP_FAILURE: Duration = Duration::from_secs(60);
/// Whoever holds an address writes its PTR records, and each costs us a query.
const MAX_NAMES: usize = 4;

impl Dns {
    /// The address's names, confirmed ones first. Callers that ask at the same time share one look-up.
    pub async fn reverse(&self, ip: IpAddr) -> Result<Arc<[Hostname]>, DnsError> {
        let (ip, cache) = (ip.to_canonical(), &self.reverse_cache().0);
        cache.remove_if(&ip, |(_, expires)| *expires <= Instant::now());
        let look_up = async {
            match self.hostnames(ip).await {
                Ok(names) => Ok((Ok(names), Instant::now() + KEEP_ANSWER)),
                Err(DnsError::NotAsked) => Err(DnsError::NotAsked),
                Err(error) => Ok((Err(error), Instant::now() + KEEP_FAILURE)),
            }
        };
        cache.get_or_insert_async(&ip, look_up).await?.0
    }

    /// What [`Self::reverse`] would give without asking anyone.
    pub fn cached_reverse(&self, ip: IpAddr) -> Option<Result<Arc<[Hostname]>, DnsError>> {
        let (outcome, expires) = self.reverse_cache().0.get(&ip.to_canonical())?;
        (expires > Instant::now()).then_some(outcome)
    }

    async fn hostnames(&self, ip: IpAddr) -> Outcome {
        let pointers = self.records(Name::from(ip), RecordType::PTR).await?.into_iter().filter_map(|data| match data {
            RData::PTR(pointer) => Some(pointer.0),
            _ => None,
        });
        let checked = join_all(pointers.take(MAX_NAMES).map(|name| self.confirm(name, ip))).await;
        let failure = checked.iter().find_map(|outcome| outcome.as_ref().err().copied());
        let mut names: Vec<Hostname> = checked.into_iter().flatten().collect();
        names.sort_by_key(|name| !name.confirmed);
        match failure {
            Some(error) if !names.iter().any(|name| name.confirmed) => Err(error),
            _ => Ok(names.into()),
        }
    }

    async fn confirm(&self, name: Name, ip: IpAddr) -> Result<Hostname, DnsError> {
        let text = name.to_ascii().trim_end_matches('.').to_ascii_lowercase();
        let records = self.records(name, if ip.is_ipv4() { RecordType::A } else { RecordType::AAAA }).await?;
        Ok(Hostname { name: text, confirmed: records.iter().any(|data| data.ip_addr() == Some(ip)) })
    }
}
