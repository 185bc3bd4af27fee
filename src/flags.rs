//! The flags that go with every command.

use std::{
    net::{IpAddr, SocketAddr, ToSocketAddrs},
    path::PathBuf,
    time::Duration,
};

use clap::{Args, ValueEnum};
use ipnet::IpNet;

const PIPELINE: &str = "Pipeline (for `serve`, and for a command that finds no server running)";
const DNS_PORT: u16 = 53;

#[derive(Args)]
pub struct Flags {
    /// Where this installation keeps its data
    #[arg(long, global = true, value_name = "DIR", default_value = "./formshield-data")]
    pub data_dir: PathBuf,
    /// A TOML file of flags, feeds and bots [default: ./formshield.toml, if there is one]
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Print the result as one JSON value
    #[arg(long, global = true)]
    pub json: bool,
    /// What to log on stderr: error, warn, info or debug
    #[arg(long, global = true, value_name = "LEVEL", default_value = "info")]
    pub log: String,
    /// `json` writes one object a line
    #[arg(long, global = true, value_name = "FORMAT", default_value = "text", value_parser = ["text", "json"])]
    pub log_format: String,
    #[command(flatten, next_help_heading = PIPELINE)]
    pub pipeline: PipelineFlags,
}

#[derive(Args)]
pub struct PipelineFlags {
    /// Port 0 picks a free one [default: 127.0.0.1:8080]
    #[arg(long, global = true, value_name = "ADDR:PORT", value_parser = listen_address)]
    pub listen: Option<SocketAddr>,
    /// Serve /metrics here, with no token
    #[arg(long, global = true, value_name = "ADDR:PORT", value_parser = listen_address)]
    pub metrics_listen: Option<SocketAddr>,
    /// The roles of this process, separated by commas
    #[arg(long, global = true, value_delimiter = ',', default_value = "all")]
    pub roles: Vec<Role>,
    /// How long the log keeps hits, such as 12h, 30d or forever; on Kafka, for new topics
    #[arg(long, global = true, value_name = "SPAN", default_value = "30d", value_parser = retention)]
    pub log_retention: Duration,
    /// Keep the log in Kafka, at these host:port brokers
    #[arg(long, global = true, value_name = "BROKERS", value_delimiter = ',')]
    pub kafka: Vec<String>,
    /// Put before the name of each Kafka topic and group
    #[arg(long, global = true, value_name = "TEXT")]
    pub kafka_prefix: Option<String>,
    /// A librdkafka setting, as for TLS and SASL; repeatable
    #[arg(long, global = true, value_name = "KEY=VALUE")]
    pub kafka_setting: Vec<String>,
    /// The partitions of each new topic [default: 6]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(i32).range(1..=10_000))]
    pub kafka_partitions: Option<i32>,
    /// The copies of each new topic [default: the broker's]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(i32).range(1..=100))]
    pub kafka_replication: Option<i32>,
    /// Use this ClickHouse: http://USER:PASSWORD@HOST:8123
    #[arg(long, global = true, value_name = "URL")]
    pub clickhouse: Option<String>,
    /// A read-only login on that ClickHouse, for `query`
    #[arg(long, global = true, value_name = "URL")]
    pub clickhouse_analyst: Option<String>,
    /// Trust the certificates of this PEM file for an https:// ClickHouse, in place of the system's
    #[arg(long, global = true, value_name = "FILE")]
    pub clickhouse_ca: Option<PathBuf>,
    /// Create the database on this cluster of that ClickHouse, with replicated tables
    #[arg(long, global = true, value_name = "NAME")]
    pub clickhouse_cluster: Option<String>,
    /// The chDB library for the embedded ClickHouse, in place of a download
    #[arg(long, global = true, value_name = "FILE")]
    pub clickhouse_library: Option<PathBuf>,
    /// Seals the secrets on the control topic; the same in every process [default: a file in the data directory]
    #[arg(long, global = true, value_name = "SECRET")]
    pub installation_key: Option<String>,
    /// A proxy whose forwarded headers are believed; repeatable
    #[arg(long, global = true, value_name = "CIDR", value_delimiter = ',', value_parser = network)]
    pub trusted_proxy: Vec<IpNet>,
    /// The header in which a trusted proxy names the client [default: X-Forwarded-For]
    #[arg(long, global = true, value_name = "NAME")]
    pub client_ip_header: Option<String>,
    /// A private range that webhooks may be sent to; repeatable
    #[arg(long, global = true, value_name = "CIDR", value_delimiter = ',', value_parser = network)]
    pub webhook_allow: Vec<IpNet>,
    /// The DNS resolver [default: the system's]
    #[arg(long, global = true, value_name = "ADDR:PORT", value_parser = resolver)]
    pub dns: Option<SocketAddr>,
    /// Read feeds and .mmdb files from anywhere under this directory
    #[arg(long, global = true, value_name = "DIR")]
    pub intel_dir: Option<PathBuf>,
    /// Download no feeds, and ask no DNS but that of --dns
    #[arg(long, global = true)]
    pub offline: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Role {
    All,
    #[value(alias = "api")]
    Ingest,
    Enrich,
    Score,
    Sink,
    Webhooks,
}

impl PipelineFlags {
    pub fn has(&self, role: Role) -> bool {
        self.roles.contains(&role) || self.roles.contains(&Role::All)
    }
}

fn listen_address(text: &str) -> Result<SocketAddr, &'static str> {
    let addresses = text.to_socket_addrs().into_iter().flatten();
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or("expected an address and a port, such as 127.0.0.1:8080")
}

fn retention(text: &str) -> Result<Duration, &'static str> {
    let is_span = text.ends_with(['s', 'm', 'h', 'd', 'w']) && !text.contains('-');
    let ms = schemas::time::parse_ahead(text, 0).ok().filter(|ms| is_span && *ms > 0);
    let span = ms.map(|ms| Duration::from_millis(ms.unsigned_abs()));
    span.or((text == "forever").then_some(Duration::MAX)).ok_or("expected a span such as 12h or 30d, or `forever`")
}

fn resolver(text: &str) -> Result<SocketAddr, &'static str> {
    let bare = |_| text.parse().map(|ip| SocketAddr::new(ip, DNS_PORT));
    text.parse().or_else(bare).map_err(|_| "expected an IP address and a port, such as 127.0.0.1:53")
}

fn network(text: &str) -> Result<IpNet, &'static str> {
    let text = text.trim();
    let bare = |_| text.parse::<IpAddr>().map(IpNet::from);
    text.parse().or_else(bare).map_err(|_| "expected an address or a range, such as 10.0.0.0/8")
}
