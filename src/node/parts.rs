//! Opens each thing that a process runs on, as the settings say.

use std::{
    io::ErrorKind,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::Arc,
};

use anyhow::{Context, Result, anyhow, ensure};
use enrich::{
    Sources,
    bot::Registry,
    content::classifier::Model,
    dns::Dns,
    feeds::{FeedOptions, Feeds},
    lookups::{Lookups, LookupsConfig},
};
use sink::{
    Authority, Cluster, Login, Store, StoreOptions,
    embedded::{EmbeddedOptions, EmbeddedServer},
};
use stream::{EmbeddedLog, Log};
use tokio::net::{TcpListener, TcpSocket};

use super::{DataDir, EMBEDDED_LOG, MIGRATION, kafka, purpose::Purpose};
use crate::{
    flags::{PipelineFlags, Role},
    settings::{Settings, Tables},
};

const DEFAULT_PORT: u16 = 8080;
/// A proxy under a flood opens thousands of connections at once, and lets through each request that finds no room.
/// The kernel cuts this to its own limit.
const BACKLOG: u32 = 16_384;
const MIN_KEY_BYTES: usize = 16;

pub fn listener(flags: &PipelineFlags, purpose: Purpose) -> Result<TcpListener> {
    // Only a server that takes hits in has to be found at a known port.
    let port = if purpose == Purpose::Serve && flags.has(Role::Ingest) { DEFAULT_PORT } else { 0 };
    bind(flags.listen.unwrap_or((Ipv4Addr::LOCALHOST, port).into()), "--listen")
}

pub fn metrics_listener(flags: &PipelineFlags, purpose: Purpose) -> Result<Option<TcpListener>> {
    match flags.metrics_listen {
        Some(address) if purpose == Purpose::Serve => bind(address, "--metrics-listen").map(Some),
        _ => Ok(None),
    }
}

fn bind(address: SocketAddr, flag: &str) -> Result<TcpListener> {
    let listen = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(BACKLOG)
    };
    listen().map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => {
            anyhow!("{address} is already in use; stop what holds it, or choose another with {flag}")
        }
        _ => anyhow!("cannot listen on {address}: {error}; choose another address with {flag}"),
    })
}

/// The URL at which this machine reaches a listener.
pub fn local_url(mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    format!("http://{address}")
}

/// Processes of a cluster have no file in common, so there it has to be given, except where `migrate` has run.
pub fn installation_key(flags: &PipelineFlags, dir: &DataDir) -> Result<Option<String>> {
    if let Some(key) = &flags.installation_key {
        ensure!(
            key.len() >= MIN_KEY_BYTES,
            "--installation-key needs {MIN_KEY_BYTES} characters; try `openssl rand -hex 32`"
        );
        return Ok(Some(key.clone()));
    }
    if flags.kafka.is_empty() || dir.join(MIGRATION).exists() {
        return dir.installation_key().map(Some);
    }
    tracing::warn!("with no --installation-key, whoever can read the control topic can forge the beacon's tokens");
    Ok(None)
}

/// The log, and the same once more if it is the embedded one.
pub async fn log(flags: &PipelineFlags, dir: &DataDir) -> Result<(Arc<dyn Log>, Option<Arc<EmbeddedLog>>)> {
    if flags.kafka.is_empty() {
        let path = dir.join(EMBEDDED_LOG);
        let log = Arc::new(EmbeddedLog::open(&path).with_context(|| format!("cannot open {}", path.display()))?);
        return Ok((log.clone(), Some(log)));
    }
    Ok((Arc::new(kafka::connect(flags).await?), None))
}

pub fn registry(settings: &Settings) -> Result<Arc<Registry>> {
    Ok(Arc::new(Registry::new(settings.tables.bots.clone()).context("cannot use `bots` of the config file")?))
}

/// Checks the set-up of feeds and look-ups. Nothing is loaded until the feeds are run.
pub fn fact_sources(settings: &Settings, dir: &DataDir, registry: Arc<Registry>) -> Result<Sources> {
    let flags = &settings.flags.pipeline;
    if let Some(intel_dir) = &flags.intel_dir {
        ensure!(intel_dir.is_dir(), "--intel-dir {} is not a directory", intel_dir.display());
    }
    let feeds = Feeds::new(FeedOptions {
        cache_dir: dir.join("feeds"),
        intel_dir: flags.intel_dir.clone(),
        offline: flags.offline,
        config: settings.tables.feeds.clone().with_keys_of(&registry),
    });
    let feeds = feeds.context("cannot use `feeds` of the config file")?;
    let dns = match flags.dns {
        Some(resolver) => Some(Dns::at(resolver)?),
        None if flags.offline => None,
        None => Dns::system().inspect_err(|error| tracing::warn!("going on without DNS: {error}; try --dns")).ok(),
    };
    let Tables { email, llm, turnstile, .. } = &settings.tables;
    let config = LookupsConfig { email: email.clone(), llm: llm.clone(), turnstile: turnstile.clone() };
    let lookups = Lookups::new(feeds.clone(), dns.clone(), flags.offline, config)?;
    Ok(Sources { feeds, registry, dns, lookups, content_model: Model::built_in() })
}

#[derive(Default)]
pub struct ClickHouse {
    pub store: Option<Store>,
    pub analyst: Option<Login>,
    pub embedded: Option<EmbeddedServer>,
}

fn store_options(flags: &PipelineFlags) -> Result<StoreOptions> {
    let is_tls = |url: &String| Login::parse(url).is_ok_and(|login| login.is_tls());
    ensure!(
        flags.clickhouse_ca.is_none() || flags.clickhouse.iter().chain(&flags.clickhouse_analyst).any(is_tls),
        "--clickhouse-ca needs a --clickhouse that starts with https://"
    );
    ensure!(
        flags.clickhouse_cluster.is_none() || flags.clickhouse.is_some(),
        "--clickhouse-cluster needs --clickhouse"
    );
    let authority = flags.clickhouse_ca.as_deref().map(Authority::read).transpose();
    let cluster = flags.clickhouse_cluster.as_deref().map(Cluster::new).transpose();
    Ok(StoreOptions {
        authority: authority.context("cannot use --clickhouse-ca")?,
        cluster: cluster.context("cannot use --clickhouse-cluster")?,
    })
}

pub async fn clickhouse(flags: &PipelineFlags, dir: &DataDir) -> Result<ClickHouse> {
    let options = store_options(flags)?;
    if let Some(url) = &flags.clickhouse {
        let writer = Login::parse(url).context("cannot use --clickhouse")?;
        let analyst = flags.clickhouse_analyst.as_deref().map(Login::parse).transpose();
        let analyst = analyst.context("cannot use --clickhouse-analyst")?;
        let store = Store::with_options(writer, analyst.clone(), options);
        // The log holds hits while ClickHouse is away, and the sink migrates it once it is back.
        match store.migrate().await {
            Err(error) if error.is_outage() => tracing::warn!("{error}; hits wait in the log until it is back"),
            migrated => migrated.context("cannot use --clickhouse")?,
        }
        return Ok(ClickHouse { store: Some(store), analyst, embedded: None });
    }
    if !flags.has(Role::Sink) {
        return Ok(ClickHouse::default());
    }
    let library = flags.clickhouse_library.clone();
    let server =
        EmbeddedServer::start(EmbeddedOptions { dir: dir.join("clickhouse"), library, ..Default::default() }).await?;
    let store = server.store();
    store.migrate().await?;
    Ok(ClickHouse { store: Some(store), analyst: Some(server.analyst()), embedded: Some(server) })
}
