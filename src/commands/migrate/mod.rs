//! `formshield migrate`: moves an embedded installation's topics to Kafka.

mod copy;
mod pages;

use std::{collections::BTreeMap, fs, mem, path::PathBuf, sync::Arc};

use anyhow::{Context, Result, bail, ensure};
use control::State;
use serde::Serialize;
use stream::{Log, Topic, progress::PIPELINE};

use super::{drain::drain, serve::hold};
use crate::{
    client::Client,
    flags::Role,
    node::{EMBEDDED_LOG, INSTALLATION_KEY, Node, Purpose, kafka},
    output::{number, table},
    settings::Settings,
};

#[derive(Serialize)]
struct Migrated {
    /// The records that this run wrote to each topic.
    copied: BTreeMap<&'static str, u64>,
    /// Null when the key is given as a setting.
    installation_key_file: Option<PathBuf>,
}

pub async fn run(settings: &mut Settings) -> Result<()> {
    let path = settings.flags.data_dir.clone();
    ensure!(!settings.flags.pipeline.kafka.is_empty(), "name the brokers to move to, with --kafka HOST:PORT");
    ensure!(
        path.join(EMBEDDED_LOG).is_file(),
        "{} holds no embedded installation; name its directory with --data-dir",
        path.display()
    );
    let dir = hold(&path).await?;
    let target = kafka::connect(&settings.flags.pipeline).await?;

    let flags = &mut settings.flags.pipeline;
    (flags.roles, flags.listen) = (vec![Role::All], None);
    let brokers = mem::take(&mut flags.kafka).join(",");
    let (source, state) = finish(Node::start(dir, settings, Purpose::OneCommand).await?, settings).await?;
    let dir = hold(&path).await?;
    let copied = copy::all(source.as_ref(), &target, &dir).await?;
    let stages = PIPELINE.map(|(stage, topic)| (stage.to_owned(), topic));
    let webhooks = state.webhooks().iter().map(|webhook| (webhooks::group(&webhook.id), Topic::Scored));
    for (group, topic) in stages.into_iter().chain(webhooks) {
        let moved = target.move_group(topic, &group, target.bounds(topic).await?.end).await;
        moved.context(
            "cannot mark the copied hits as handled; stop every process on these topics, and run this again",
        )?;
    }

    let key_file = settings.flags.pipeline.installation_key.is_none().then(|| path.join(INSTALLATION_KEY));
    let migrated = Migrated { copied, installation_key_file: key_file.map(fs::canonicalize).transpose()? };
    settings.print(&migrated, |migrated| describe(migrated, &settings.command(&format!("serve --kafka {brokers}"))))
}

/// Stores all that was accepted, stops the node, and keeps its log open.
async fn finish(node: Node, settings: &Settings) -> Result<(Arc<dyn Log>, Arc<State>)> {
    let (log, control) = (node.services.log.clone(), node.services.control.clone());
    let drained = async { drain(&Client::new(&node.local)?).await }.await;
    node.stop().await;
    drained?;
    // A job names offsets of the embedded log, which mean nothing among Kafka's partitions.
    if let Some(job) = control.state().waiting_jobs().next() {
        let (serve, cancel) = (settings.command("serve"), settings.command("replay --cancel"));
        bail!("the job {} is unfinished; let it end under `{serve}`, or stop it with `{cancel}`", job.id);
    }
    let positions = stream::progress::positions(log.as_ref()).await?;
    ensure!(
        positions.iter().all(|at| at.lag == 0),
        "hits are still coming in; stop what sends them, and run this again"
    );
    Ok((log, control.state()))
}

fn describe(Migrated { copied, installation_key_file }: &Migrated, serve: &str) -> String {
    let rows = copied.iter().map(|(topic, count)| [(*topic).to_owned(), number(*count)]);
    let key = match installation_key_file {
        Some(file) => format!("the contents of {} as FORMSHIELD_INSTALLATION_KEY", file.display()),
        None => "the same --installation-key".to_owned(),
    };
    format!(
        "Kafka now holds this installation.\n{}\nGo on with `{serve}`, and the other Kafka flags that you gave here.\n\
         Give each process with another data directory {key}.\n\
         To fill another ClickHouse, run `formshield rebuild` against it.\n\
         The embedded log is kept, but a server without --kafka would not see what happens from now on.\n",
        table(["Topic", ">Copied"], rows)
    )
}
