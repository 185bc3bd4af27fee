//! Downloads chDB's library into a cache, once.

use std::{
    env::consts::{ARCH, OS},
    error::Error,
    fs::{self, File},
    io::{self, Read, Write},
    path::{Path, PathBuf},
    process::Stdio,
    time::Duration,
};

use flate2::read::GzDecoder;
use indicatif::{ProgressBar, ProgressStyle};
use ring::digest::{Context, SHA256};
use tokio::process::Command;

use super::{error::EmbeddedError, lock};
use crate::{error::shorten, http};

const CACHE_ENTRY: &str = "chdb-26.7";
const LIBRARY: &str = "libchdb.so";
const RELEASE: &str = "https://github.com/chdb-io/chdb-core/releases/download/v26.7.0";
const MAX_ARCHIVE_BYTES: u64 = 1 << 30;
const DOWNLOAD_TIMEOUT: Duration = Duration::from_secs(1_800);
const SILENCE: Duration = Duration::from_secs(60);

type Fallible<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// A gzipped tar file that holds the library.
pub(crate) struct Source {
    pub place: Place,
    pub sha256: String,
}

pub(crate) enum Place {
    Npm(&'static str),
    Url(String),
}

/// Where this platform's library can be had, best first.
pub(super) fn sources() -> Vec<Source> {
    let npm = |package, sha256: &str| Source { place: Place::Npm(package), sha256: sha256.to_owned() };
    let release = |platform: &str, sha256: &str| Source {
        place: Place::Url(format!("{RELEASE}/{platform}-libchdb.tar.gz")),
        sha256: sha256.to_owned(),
    };
    match (OS, ARCH) {
        _ if cfg!(target_env = "musl") => Vec::new(),
        ("linux", "x86_64") => vec![
            npm(
                "@chdb/lib-linux-x64-gnu@26.7.3-stable.1",
                "c0d32b129e988f2b9a9a31c9141aecf5e1e2453f9a079efc4d36ab8e3f92b2ad",
            ),
            release("linux-x86_64", "4ba2b740f2b107be53157d8226cae1edb25b498d69511cdb3c340db3c95c2905"),
        ],
        ("linux", "aarch64") => {
            vec![release("linux-aarch64", "d934104b492848d2500b48c0a67c580afc50bd968bebbe435c1b13970ef20384")]
        }
        ("macos", "aarch64") => {
            vec![release("macos-arm64", "297001823683e8189ba7ab5bb7b47f2e14a2ad2484da222a3da62708d2e7f1c4")]
        }
        ("macos", "x86_64") => {
            vec![release("macos-x86_64", "5ea7705db21a63b4af7c5bff43e12fdbebe4e6cb459f7335221687493180fbeb")]
        }
        _ => Vec::new(),
    }
}

/// The library's path under `cache`. If it is not there, it comes from the first source that works.
pub(crate) async fn library(cache: &Path, sources: &[Source]) -> Result<PathBuf, EmbeddedError> {
    let dir = cache.join(CACHE_ENTRY);
    let library = dir.join(LIBRARY);
    if library.is_file() {
        return Ok(library);
    }
    if sources.is_empty() {
        return Err(EmbeddedError::Fetch(format!("there is no build for this system ({OS}, {ARCH})")));
    }
    fs::create_dir_all(&dir).map_err(EmbeddedError::at(&dir))?;
    eprintln!("Getting the ClickHouse engine, once: about 180 MB, into {}", dir.display());
    let lock = lock::acquire(&dir.join("fetch.lock"), DOWNLOAD_TIMEOUT).await?;
    let _lock = lock.ok_or_else(|| EmbeddedError::Fetch("another process is still downloading it".to_owned()))?;
    if library.is_file() {
        return Ok(library);
    }
    let mut failures = Vec::new();
    for source in sources {
        // One fixed name, so that what an interrupted download left is cleared away by the next.
        let work = dir.join("partial");
        let _ = fs::remove_dir_all(&work);
        let result = tokio::time::timeout(DOWNLOAD_TIMEOUT, install(source, &work, &library)).await;
        let _ = fs::remove_dir_all(&work);
        let cause = match result {
            Ok(Ok(())) => return Ok(library),
            Ok(Err(error)) => schemas::text::root_cause(error.as_ref()),
            Err(_) => "it took too long".to_owned(),
        };
        failures.push(match &source.place {
            Place::Npm(package) => format!("npm pack {package}: {cause}"),
            Place::Url(url) => format!("{url}: {cause}"),
        });
    }
    Err(EmbeddedError::Fetch(failures.join("; ")))
}

async fn install(source: &Source, work: &Path, library: &Path) -> Fallible<()> {
    fs::create_dir(work)?;
    let archive = match &source.place {
        Place::Npm(package) => npm_pack(package, work).await?,
        Place::Url(url) => download(url, work).await?,
    };
    let (expected, unpacked) = (source.sha256.clone(), work.join(LIBRARY));
    let unpacked = tokio::task::spawn_blocking(move || -> Fallible<PathBuf> {
        verify(&archive, &expected)?;
        unpack(&archive, &unpacked)?;
        Ok(unpacked)
    });
    Ok(fs::rename(unpacked.await??, library)?)
}

/// npm knows the user's mirror and proxy.
async fn npm_pack(package: &str, work: &Path) -> Fallible<PathBuf> {
    let _progress = progress("{spinner} npm pack, {elapsed}", None)?;
    let mut npm = Command::new("npm");
    npm.args(["pack", package, "--ignore-scripts", "--loglevel=error"]).current_dir(work);
    let output = npm.stdin(Stdio::null()).kill_on_drop(true).output().await?;
    if !output.status.success() {
        return Err(shorten(&String::from_utf8_lossy(&output.stderr)).into());
    }
    let mut files = fs::read_dir(work)?.flatten().map(|entry| entry.path());
    Ok(files.find(|path| path.extension().is_some_and(|end| end == "tgz")).ok_or("it wrote no archive")?)
}

async fn download(url: &str, work: &Path) -> Fallible<PathBuf> {
    let mut response = http::byte_client(url, SILENCE).build()?.get(url).send().await?.error_for_status()?;
    let progress = progress("{bar:30} {bytes} of {total_bytes}, {eta} left", response.content_length())?;
    let path = work.join("archive.tar.gz");
    let mut file = File::create(&path)?;
    while let Some(chunk) = response.chunk().await? {
        progress.inc(chunk.len() as u64);
        if progress.position() > MAX_ARCHIVE_BYTES {
            return Err("the download is far larger than the engine".into());
        }
        file.write_all(&chunk)?;
    }
    Ok(path)
}

/// Shows on stderr, when that is a terminal, until it is dropped.
fn progress(template: &str, length: Option<u64>) -> Fallible<ProgressBar> {
    let bar = length.map_or_else(ProgressBar::no_length, ProgressBar::new);
    let bar = bar.with_style(ProgressStyle::with_template(template)?);
    bar.enable_steady_tick(Duration::from_millis(200));
    Ok(bar)
}

fn verify(archive: &Path, expected: &str) -> Fallible<()> {
    let (mut file, mut hash, mut buffer) = (File::open(archive)?, Context::new(&SHA256), vec![0; 1 << 20]);
    while let length @ 1.. = file.read(&mut buffer)? {
        hash.update(&buffer[..length]);
    }
    let found = hex::encode(hash.finish());
    if found == expected { Ok(()) } else { Err(format!("its SHA-256 is {found}, not {expected}").into()) }
}

fn unpack(archive: &Path, to: &Path) -> Fallible<()> {
    for entry in tar::Archive::new(GzDecoder::new(File::open(archive)?)).entries()? {
        let mut entry = entry?;
        if entry.path()?.ends_with(LIBRARY) {
            let mut file = File::create(to)?;
            io::copy(&mut entry, &mut file)?;
            return Ok(file.sync_all()?);
        }
    }
    Err(format!("the archive holds no {LIBRARY}").into())
}
