//! The one guarded query that every kind of look-up goes through.

use std::{
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use hickory_resolver::{
    ResolverBuilder, TokioResolver,
    config::{NameServerConfig, ResolveHosts, ResolverConfig},
    net::{NetError, runtime::TokioRuntimeProvider},
    proto::rr::{Name, RData, RecordType},
};
use tokio::{sync::Semaphore, time::timeout};

use super::{
    breaker::Breaker,
    error::{DnsError, SetupError},
    hostname::ReverseCache,
};

const DEFAULT_DEADLINE: Duration = Duration::from_secs(2);
pub(super) const MAX_IN_FLIGHT: usize = 32;
const CACHED_ANSWERS: u64 = 4_096;

/// A resolver. Clones share their caches and limits.
#[derive(Clone)]
pub struct Dns {
    shared: Arc<Shared>,
    deadline: Duration,
}

struct Shared {
    resolver: TokioResolver,
    in_flight: Semaphore,
    breaker: Breaker,
    reverse: ReverseCache,
}

impl Dns {
    /// Uses the resolvers that the operating system is configured with.
    pub fn system() -> Result<Self, SetupError> {
        Self::build(TokioResolver::builder_tokio()?)
    }

    /// Uses this server and no other.
    pub fn at(server: SocketAddr) -> Result<Self, SetupError> {
        let mut name_server = NameServerConfig::udp_and_tcp(server.ip());
        for connection in &mut name_server.connections {
            connection.port = server.port();
        }
        let config = ResolverConfig::from_name_servers(vec![name_server]);
        Self::build(TokioResolver::builder_with_config(config, TokioRuntimeProvider::default()))
    }

    /// Sets how long a query may wait for its turn, and then for its answer.
    #[cfg(test)]
    pub(crate) fn with_deadline(self, deadline: Duration) -> Self {
        Self { deadline, ..self }
    }

    fn build(mut builder: ResolverBuilder<TokioRuntimeProvider>) -> Result<Self, SetupError> {
        let options = builder.options_mut();
        options.use_hosts_file = ResolveHosts::Never;
        options.cache_size = CACHED_ANSWERS;
        // Leaves time to ask again after a lost packet.
        options.timeout = DEFAULT_DEADLINE / 2;
        options.attempts = 1;
        let shared = Shared {
            resolver: builder.build()?,
            in_flight: Semaphore::new(MAX_IN_FLIGHT),
            breaker: Breaker::default(),
            reverse: ReverseCache::default(),
        };
        Ok(Self { shared: Arc::new(shared), deadline: DEFAULT_DEADLINE })
    }

    pub(super) fn reverse_cache(&self) -> &ReverseCache {
        &self.shared.reverse
    }

    /// The records that answer a query, aliases on the way included.
    pub(super) async fn records(&self, name: Name, kind: RecordType) -> Result<Vec<RData>, DnsError> {
        self.records_if_exists(name, kind).await.map(Option::unwrap_or_default)
    }

    /// The same, with `None` for a name that does not exist.
    pub(super) async fn records_if_exists(
        &self,
        mut name: Name,
        kind: RecordType,
    ) -> Result<Option<Vec<RData>>, DnsError> {
        let Shared { resolver, in_flight, breaker, .. } = &*self.shared;
        let Ok(Ok(_turn)) = timeout(self.deadline, in_flight.acquire()).await else {
            return Err(DnsError::NotAsked);
        };
        if !breaker.admits(Instant::now()) {
            return Err(DnsError::NotAsked);
        }
        // Or the machine's search domains would be tried too.
        name.set_fqdn(true);
        let outcome = match timeout(self.deadline, resolver.lookup(name, kind)).await {
            Ok(Ok(lookup)) => Ok(Some(lookup.answers().iter().map(|record| record.data.clone()).collect())),
            Ok(Err(error)) if error.is_nx_domain() => Ok(None),
            Ok(Err(error)) if error.is_no_records_found() => Ok(Some(Vec::new())),
            Ok(Err(NetError::Dns(_))) => Err(DnsError::Failed),
            Ok(Err(_)) | Err(_) => Err(DnsError::Silent),
        };
        match outcome {
            Err(DnsError::Silent) => breaker.silent(Instant::now()),
            _ => breaker.answered(),
        }
        outcome
    }
}
