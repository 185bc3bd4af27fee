//! One process of an installation: its roles wired to the log and the store, started and stopped in order.

mod data_dir;
pub mod kafka;
mod parts;
mod purpose;
mod signals;
mod stages;
mod trimming;

use std::{sync::Arc, time::Duration};

use anyhow::Result;
use api::Api;
use control::Control;
use engine::Engine;
use enrich::{Enricher, findings::Findings};
use ingest::{Proxies, Signer};
use replay::{Replays, Roles};
use schemas::ids;
use service::{Meter, Services};
use sink::{Login, embedded::EmbeddedServer};
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;
use webhooks::{Network, Webhooks};

use crate::{flags::Role, output::note, settings::Settings};

pub use data_dir::{DataDir, EMBEDDED_LOG, Guest, INSTALLATION_KEY, Local, MIGRATION};
pub use purpose::Purpose;
pub use signals::interruption;

const STAGE_STOP_WAIT: Duration = Duration::from_secs(20);
const GUEST_POLL: Duration = Duration::from_millis(100);

pub struct Node {
    pub services: Arc<Services>,
    pub local: Local,
    dir: DataDir,
    http: (CancellationToken, JoinHandle<()>),
    stages: (CancellationToken, Vec<JoinHandle<()>>),
    clickhouse: Option<EmbeddedServer>,
}

impl Node {
    /// A node for one command is published at once, a server when its caller says so.
    pub async fn start(dir: DataDir, settings: &Settings, purpose: Purpose) -> Result<Self> {
        let flags = &settings.flags.pipeline;
        let listener = parts::listener(flags, purpose)?;
        let metrics_listener = parts::metrics_listener(flags, purpose)?;
        let registry = parts::registry(settings)?;
        let sources = parts::fact_sources(settings, &dir, registry.clone())?;
        let sources = (flags.has(Role::Ingest) || flags.has(Role::Enrich)).then_some(sources);
        let stop_stages = CancellationToken::new();
        if let Some(feeds) = sources.as_ref().map(|sources| sources.feeds.clone()) {
            let shutdown = stop_stages.clone();
            tokio::spawn(async move { feeds.run(shutdown).await });
        }
        let (log, embedded_log) = parts::log(flags, &dir).await?;
        let installation_key = parts::installation_key(flags, &dir)?;
        let control = Control::start(log.clone(), installation_key.as_deref(), stop_stages.clone()).await?;
        let signer = Arc::new(Signer::new(&control.state().signing_secret()?));
        let findings = Findings::follow(log.clone());
        let enricher = sources.map(|sources| Arc::new(Enricher::new(sources, control.clone(), findings.clone())));
        let clickhouse = parts::clickhouse(flags, &dir).await?;

        let replays = Replays::new(replay::Parts {
            log: log.clone(),
            control: control.clone(),
            store: clickhouse.store.clone(),
            enricher: enricher.clone(),
            roles: Roles {
                enrich: flags.has(Role::Enrich),
                score: flags.has(Role::Score),
                sink: flags.has(Role::Sink),
            },
            scratch_dir: settings.flags.data_dir.clone(),
        });
        let network = Network { allowed: flags.webhook_allow.clone(), dns: flags.dns, offline: flags.offline };
        let webhooks = Webhooks::new(log.clone(), control.clone(), network);

        let local = Local {
            url: parts::local_url(listener.local_addr()?),
            admin_token: ids::random("fs_admin_", 32),
            pid: std::process::id(),
            analyst_url: clickhouse.analyst.as_ref().map(Login::address),
        };
        let engine = enricher.clone().filter(|_| flags.has(Role::Ingest));
        let services = Arc::new(Services {
            engine: engine.map(|enricher| Engine::new(log.clone(), control.clone(), enricher, signer.clone())),
            log,
            meter: Meter::new(control.clone()),
            control,
            registry,
            enricher,
            store: clickhouse.store,
            replays,
            findings,
            webhooks,
            signer,
            proxies: Proxies::new(&flags.trusted_proxy, flags.client_ip_header.as_deref()),
        });
        let api = Api::new(services.clone(), local.admin_token.clone());
        let stages = stages::spawn(&services, embedded_log, flags, purpose, &stop_stages);
        let stop_http = CancellationToken::new();
        if let Some(listener) = metrics_listener {
            tokio::spawn(api::serve_metrics(listener, api.clone(), stop_http.clone()));
        }
        let pages = if services.takes_hits() { dashboard::router(&services) } else { Default::default() };
        let server = tokio::spawn(api::serve(listener, api, pages, stop_http.clone()));
        let (http, stages) = ((stop_http, server), (stop_stages, stages));
        let node = Self { services, local, dir, http, stages, clickhouse: clickhouse.embedded };
        if purpose == Purpose::OneCommand {
            node.publish()?;
        }
        Ok(node)
    }

    /// Lets commands find this node.
    pub fn publish(&self) -> Result<()> {
        self.dir.publish(&self.local)
    }

    /// Stops once the other commands that have found this node are done with it.
    pub async fn stop_after_guests(self) {
        self.dir.withdraw();
        if self.dir.has_guests() {
            note("Keeping the pipeline up for another command that is using it. Ctrl-C ends both.");
            let guests_left = async {
                while self.dir.has_guests() {
                    tokio::time::sleep(GUEST_POLL).await;
                }
            };
            if let Ok(interrupted) = interruption() {
                interrupted.run_until_cancelled(guests_left).await;
            }
        }
        self.stop().await;
    }

    /// What a stage has not finished stays in the log for the next start.
    pub async fn stop(self) {
        self.dir.withdraw();
        let ((stop_http, server), (stop_stages, stages)) = (self.http, self.stages);
        stop_http.cancel();
        server.await.ok();
        stop_stages.cancel();
        if tokio::time::timeout(STAGE_STOP_WAIT, futures_util::future::join_all(stages)).await.is_err() {
            tracing::warn!("a stage did not stop within {STAGE_STOP_WAIT:?}; its batch is handled at the next start");
        }
        if let Some(clickhouse) = self.clickhouse {
            clickhouse.stop().await;
        }
    }
}
