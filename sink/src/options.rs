//! What an operator's own ClickHouse may need beyond a login: a certificate authority, and replication.

use std::path::Path;

use rustls::{
    RootCertStore,
    pki_types::{CertificateDer, pem::PemObject},
};

use crate::StoreError;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct OptionError(String);

#[derive(Clone, Default)]
pub struct StoreOptions {
    /// Trusted in place of the system's.
    pub authority: Option<Authority>,
    pub cluster: Option<Cluster>,
}

#[derive(Clone)]
pub struct Authority {
    pub(crate) roots: RootCertStore,
    pub(crate) certificates: Vec<reqwest::Certificate>,
}

impl Authority {
    /// Reads every certificate of a PEM file.
    pub fn read(path: &Path) -> Result<Self, OptionError> {
        let refuse = |why: &dyn std::fmt::Display| OptionError(format!("{}: {why}", path.display()));
        let mut authority = Self { roots: RootCertStore::empty(), certificates: Vec::new() };
        for found in CertificateDer::pem_file_iter(path).map_err(|error| refuse(&error))? {
            let der = found.map_err(|error| refuse(&error))?;
            authority.certificates.push(reqwest::Certificate::from_der(&der).map_err(|error| refuse(&error))?);
            authority.roots.add(der).map_err(|error| refuse(&error))?;
        }
        if authority.roots.is_empty() {
            return Err(refuse(&"it holds no certificate in PEM form"));
        }
        Ok(authority)
    }
}

/// One of the server's `remote_servers`. Each of its servers gets a copy of every row.
#[derive(Clone)]
pub struct Cluster(String);

impl Cluster {
    pub fn new(name: &str) -> Result<Self, OptionError> {
        if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.{}".contains(c)) {
            return Err(OptionError("a cluster's name is made of letters, digits, '_', '-' and '.'".to_owned()));
        }
        Ok(Self(name.to_owned()))
    }
}

impl StoreOptions {
    /// A `Replicated` database passes each later statement on to its replicas, so no other needs `ON CLUSTER`.
    pub(crate) fn create_database(&self) -> String {
        let replicated = self.cluster.as_ref().map(|Cluster(name)| {
            format!(
                " ON CLUSTER '{name}' ENGINE = Replicated('/clickhouse/databases/{DATABASE}', 'all', '{{replica}}')"
            )
        });
        format!("CREATE DATABASE IF NOT EXISTS {DATABASE}{}", replicated.unwrap_or_default())
    }

    /// Refuses to go on with one copy of each row where several were asked for.
    pub(crate) fn check_engine(&self, engine: &str) -> Result<(), StoreError> {
        if self.cluster.is_none() || engine.starts_with("Replicated") {
            return Ok(());
        }
        let message = format!(
            "the database {DATABASE} exists and is not replicated; leave out --clickhouse-cluster, or rename the \
             database and run `formshield rebuild`"
        );
        Err(StoreError::Query { name: "DATABASE_ALREADY_EXISTS".to_owned(), message })
    }

    /// A statement of a migration, with the table engine that suits this server.
    pub(crate) fn with_engine(&self, statement: &str) -> String {
        match self.cluster {
            Some(_) => statement.replace("ENGINE = ", "ENGINE = Replicated"),
            None => statement.to_owned(),
        }
    }
}

pub(crate) const DATABASE: &str = "formshield";

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cluster_gets_a_replicated_database_and_table() -> Result<(), OptionError> {
        let options = StoreOptions { cluster: Some(Cluster::new("main")?), authority: None };
        assert!(options.create_database().contains("formshield ON CLUSTER 'main' ENGINE = Replicated("));
        let migration = options.with_engine(include_str!("../migrations/0001_observations.sql"));
        assert!(migration.contains("\nENGINE = ReplicatedReplacingMergeTree(version)\n"));
        assert!(options.check_engine("ReplicatedReplacingMergeTree").is_ok());
        assert!(Cluster::new("it's").is_err());
        Ok(())
    }
}
