//! The server's directory: who holds it, and the files that configure the server.

use std::{
    fs::{self, DirBuilder, File},
    io::{self, Write},
    net::{Ipv4Addr, TcpListener},
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
    time::Duration,
};

use ring::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use super::{error::EmbeddedError, lock};
use crate::Login;

const ACCESS_FILE: &str = "access.json";
const PASSWORD_LENGTH: usize = 32;
/// Long enough for an owner that was just killed to be gone.
const OWNER_PATIENCE: Duration = Duration::from_secs(2);

/// Kept between starts, so that an analyst's saved connection goes on working.
#[derive(Serialize, Deserialize)]
struct Access {
    port: u16,
    writer_password: String,
    analyst_password: String,
}

pub(super) struct Directory {
    /// Absolute: the engine cannot sync a part under a relative path.
    pub path: PathBuf,
    access: Access,
    _owner: File,
}

impl Directory {
    pub async fn open(path: &Path) -> Result<Self, EmbeddedError> {
        let created = path.parent().map_or(Ok(()), fs::create_dir_all);
        let created = created.and_then(|()| DirBuilder::new().recursive(true).mode(0o700).create(path));
        let path = created.and_then(|()| path.canonicalize()).map_err(EmbeddedError::at(path))?;
        let owner = lock::acquire(&path.join("owner.lock"), OWNER_PATIENCE).await?;
        let _owner = owner.ok_or_else(|| EmbeddedError::InUse(path.clone()))?;
        // No data depends on the passwords, so a file that cannot be read is made anew.
        let saved = fs::read(path.join(ACCESS_FILE)).ok().and_then(|json| serde_json::from_slice(&json).ok());
        let password = || schemas::ids::random("", PASSWORD_LENGTH);
        let access =
            saved.unwrap_or_else(|| Access { port: 0, writer_password: password(), analyst_password: password() });
        Ok(Self { path, access, _owner })
    }

    pub fn port(&self) -> u16 {
        self.access.port
    }

    /// Keeps the last port if it is free, else takes any. Returns whether it changed.
    pub fn choose_port(&mut self) -> Result<bool, EmbeddedError> {
        let free = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).and_then(|socket| socket.local_addr());
        let address = free(self.access.port).or_else(|_| free(0));
        let port = address.map_err(|error| EmbeddedError::Start(format!("no port on 127.0.0.1: {error}")))?.port();
        let changed = std::mem::replace(&mut self.access.port, port) != port;
        if changed {
            self.write(ACCESS_FILE, &serde_json::json!(self.access).to_string())?;
        }
        Ok(changed)
    }

    pub fn writer(&self) -> Login {
        self.login("writer", &self.access.writer_password)
    }

    pub fn analyst(&self) -> Login {
        self.login("analyst", &self.access.analyst_password)
    }

    fn login(&self, user: &str, password: &str) -> Login {
        Login { url: format!("http://127.0.0.1:{}", self.port()), user: user.to_owned(), password: password.to_owned() }
    }

    /// Writes the server's configuration and returns its path.
    pub fn configure(&self, memory_limit: u64) -> Result<PathBuf, EmbeddedError> {
        let hash = |password: &str| hex::encode(digest(&SHA256, password.as_bytes()));
        let users = include_str!("users.xml")
            .replace("{writer_hash}", &hash(&self.access.writer_password))
            .replace("{analyst_hash}", &hash(&self.access.analyst_password))
            .replace("{analyst_memory_limit}", &(memory_limit / 2).to_string());
        let users_file = self.write("users.xml", &users)?;
        let config = include_str!("config.xml")
            .replace("{memory_limit}", &memory_limit.to_string())
            .replace("{users_file}", &xml_text(&users_file.to_string_lossy()));
        self.write("config.xml", &config)
    }

    /// Replaces a file in one step. Like any temporary file, the new one has the mode 0600.
    fn write(&self, name: &str, content: &str) -> Result<PathBuf, EmbeddedError> {
        let path = self.path.join(name);
        let replace = || -> io::Result<()> {
            let mut file = NamedTempFile::new_in(&self.path)?;
            file.write_all(content.as_bytes())?;
            file.persist(&path)?;
            Ok(())
        };
        replace().map_err(EmbeddedError::at(&path))?;
        Ok(path)
    }
}

fn xml_text(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
