//! `formshield backup` and `formshield restore`: the data directory as one archive.

use std::{
    fs::{self, File},
    io::{self, BufReader},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use clap::Args;
use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use serde_json::json;
use tempfile::{NamedTempFile, TempDir};

use crate::{node::DataDir, settings::Settings};

/// Every data directory that has been used holds this.
const MARK: &str = "server.lock";

#[derive(Args)]
pub struct Archive {
    /// A .tar.gz file
    file: PathBuf,
}

fn parent(path: &Path) -> Result<PathBuf> {
    Ok(std::path::absolute(path)?.parent().context("a path with a parent is needed")?.to_owned())
}

impl Archive {
    pub fn backup(self, settings: &Settings) -> Result<()> {
        let (dir, file) = (&settings.flags.data_dir, &self.file);
        ensure!(
            dir.join(MARK).exists(),
            "{} is no data directory of FormShield; name one with --data-dir",
            dir.display()
        );
        let in_use =
            || format!("{} is in use; stop the server first, so that the copy is of one moment", dir.display());
        let _held = DataDir::try_hold(dir)?.with_context(in_use)?;
        let write = || {
            let folder = parent(file)?.canonicalize()?;
            ensure!(!folder.starts_with(dir.canonicalize()?), "it would be inside the data directory");
            // Readable by its owner alone, and never half there.
            let mut archive = tar::Builder::new(GzEncoder::new(NamedTempFile::new_in(folder)?, Compression::fast()));
            archive.follow_symlinks(false);
            archive.append_dir_all(".", dir)?;
            let draft = archive.into_inner()?.finish()?;
            draft.as_file().sync_all()?;
            Ok(draft.persist(file)?.metadata()?.len())
        };
        let bytes: u64 = write().with_context(|| format!("cannot write {}", file.display()))?;
        settings.print(&json!({"file": file, "bytes": bytes}), |_| {
            format!(
                "Wrote {} ({}). It holds the installation's secrets.",
                file.display(),
                indicatif::DecimalBytes(bytes)
            )
        })
    }

    pub fn restore(self, settings: &Settings) -> Result<()> {
        let (dir, file) = (&settings.flags.data_dir, &self.file);
        let is_free = fs::read_dir(dir).map_or(true, |mut entries| entries.next().is_none());
        ensure!(is_free, "{} is not empty; move it away, or choose another with --data-dir", dir.display());
        let read = || {
            // Inside the directory, which may be a volume of its own. It is removed if anything fails.
            DataDir::create(dir)?;
            let draft = TempDir::new_in(dir)?;
            let mut archive = tar::Archive::new(GzDecoder::new(BufReader::new(File::open(file)?)));
            archive.unpack(&draft)?;
            // The checksum comes last.
            io::copy(&mut archive.into_inner(), &mut io::sink())?;
            ensure!(draft.path().join(MARK).exists(), "it is no backup of FormShield");
            for entry in fs::read_dir(&draft)? {
                let entry = entry?;
                fs::rename(entry.path(), dir.join(entry.file_name()))?;
            }
            Ok(())
        };
        read().with_context(|| format!("cannot restore from {}", file.display()))?;
        settings
            .print(&json!({"data_dir": dir}), |_| format!("Restored. Start it with `{}`.", settings.command("serve")))
    }
}
