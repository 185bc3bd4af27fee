//! Settings from three places. The command line beats a `FORMSHIELD_*` variable, which beats the config file.

use std::{
    collections::{BTreeMap, BTreeSet},
    env,
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use clap::{Arg, ArgAction, CommandFactory, FromArgMatches, builder::BoolishValueParser};
use toml::Value;

use crate::{
    cli::{Cli, Command},
    settings::{Settings, Tables},
};

const DEFAULT_FILE: &str = "formshield.toml";

const TABLES: [&str; 5] = ["feeds", "bots", "email", "llm", "turnstile"];

/// The values that the file gives each flag, by the flag's long name.
type Defaults = BTreeMap<String, Vec<String>>;

/// Ends the process on `--help` and on a wrong flag.
pub fn load() -> Result<(Command, Settings)> {
    let (tables, defaults) = match file_path(&env::args_os().collect::<Vec<_>>()) {
        Some(path) => read(&path).with_context(|| format!("cannot use the config file {}", path.display()))?,
        None => Default::default(),
    };
    let matches = extend(Cli::command(), &defaults).get_matches();
    let Cli { command, flags } = Cli::from_arg_matches(&matches)?;
    Ok((command.unwrap_or(Command::Serve), Settings { flags, tables }))
}

/// The file supplies defaults to the parser, so it is found before the parser runs.
fn file_path(args: &[OsString]) -> Option<PathBuf> {
    let apart = args.windows(2).rfind(|pair| pair[0] == "--config").map(|pair| pair[1].clone());
    let joined = || args.iter().rev().find_map(|arg| arg.to_str()?.strip_prefix("--config=").map(OsString::from));
    let named = apart.or_else(joined).or_else(|| env::var_os(variable("config")).filter(|path| !path.is_empty()));
    named.map(PathBuf::from).or_else(|| Path::new(DEFAULT_FILE).exists().then(|| DEFAULT_FILE.into()))
}

fn read(path: &Path) -> Result<(Tables, Defaults)> {
    let bytes = fs::read(path)?;
    let text = ingest::json::decode(&bytes);
    let mut flags = BTreeSet::new();
    collect_flags(&Cli::command(), &mut flags);
    let mut defaults = Defaults::new();
    for (key, value) in text.parse::<toml::Table>()?.into_iter().filter(|(key, _)| !TABLES.contains(&key.as_str())) {
        let flag = key.replace('_', "-");
        if !flags.contains(&flag) {
            let known: Vec<String> = flags.iter().map(|flag| flag.replace('-', "_")).collect();
            bail!("unknown key `{key}`; the keys are {}, and the tables {}", known.join(", "), TABLES.join(", "));
        }
        let values = match value {
            Value::Array(values) => values,
            value => vec![value],
        };
        let texts = values.into_iter().map(|value| match value {
            Value::String(text) => Ok(text),
            Value::Array(_) | Value::Table(_) => bail!("`{key}` must be a plain value or a list of them"),
            value => Ok(value.to_string()),
        });
        defaults.insert(flag, texts.collect::<Result<_>>()?);
    }
    Ok((toml::from_str(&text)?, defaults))
}

fn collect_flags(command: &clap::Command, flags: &mut BTreeSet<String>) {
    flags.extend(command.get_arguments().filter_map(Arg::get_long).map(str::to_owned));
    command.get_subcommands().for_each(|subcommand| collect_flags(subcommand, flags));
}

fn variable(flag: &str) -> String {
    format!("FORMSHIELD_{}", flag.to_uppercase().replace('-', "_"))
}

/// Gives every flag of every command its variable, and its value from the file.
fn extend(command: clap::Command, defaults: &Defaults) -> clap::Command {
    let command = command.mut_args(|mut arg| {
        let Some(flag) = arg.get_long().map(str::to_owned) else { return arg };
        let is_switch = matches!(arg.get_action(), ArgAction::SetTrue);
        if is_switch {
            arg = arg.value_parser(BoolishValueParser::new());
        }
        // An empty variable is an unset one, as Compose files and systemd units tend to leave them.
        if env::var_os(variable(&flag)).is_some_and(|value| !value.is_empty()) {
            arg = arg.env(variable(&flag)).hide_env(true);
        }
        match defaults.get(&flag).filter(|values| !values.is_empty()) {
            // The value may be a password. A switch shows none, and clap refuses to hide it.
            Some(values) => arg.default_values(values).hide_default_value(!is_switch),
            None => arg,
        }
    });
    command.mut_subcommands(|subcommand| extend(subcommand, defaults))
}
