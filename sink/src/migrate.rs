//! Brings the schema up to date from the files in `migrations/`.
//!
//! ClickHouse has no lock to take, so every statement must be safe to run twice and at the same time as itself
//! (`IF NOT EXISTS`). A version is recorded after its statements, so an interrupted one runs again.

use std::time::Duration;

use crate::{
    Store, StoreError,
    options::DATABASE,
    store::{QUERY_TIMEOUT, within},
};

/// A file's version is its place here, counted from 1. A statement ends with a `;` at the end of a line.
const MIGRATIONS: &[&str] =
    &[include_str!("../migrations/0001_observations.sql"), include_str!("../migrations/0002_visits.sql")];

const LEDGER: &str = "CREATE TABLE IF NOT EXISTS schema_migrations (version UInt32, applied_at DateTime DEFAULT now())
    ENGINE = ReplacingMergeTree ORDER BY version SETTINGS fsync_after_insert = 1, fsync_part_directory = 1";

/// A view's columns are fixed when it is made, so it is made again after each migration.
const VIEW: &str = "CREATE OR REPLACE VIEW observations AS
    SELECT * EXCEPT (ip_seal, email_seal) FROM formshield.observation_versions FINAL";

/// A statement can lose a race with its twin in another process.
const ATTEMPTS: u32 = 4;
const PAUSE: Duration = Duration::from_millis(100);

impl Store {
    /// Creates or upgrades the database. Any number of processes may do so at once.
    pub async fn migrate(&self) -> Result<(), StoreError> {
        for attempt in 1..ATTEMPTS {
            match self.while_alive(self.apply_migrations()).await {
                Err(StoreError::Query { .. }) => tokio::time::sleep(PAUSE * attempt).await,
                result => return result,
            }
        }
        self.while_alive(self.apply_migrations()).await
    }

    async fn apply_migrations(&self) -> Result<(), StoreError> {
        let options = &self.inner().options;
        self.create_ledger().await?;
        let found = within(QUERY_TIMEOUT, self.sql("SELECT max(version) FROM schema_migrations").fetch_one()).await?;
        let known = MIGRATIONS.len() as u32;
        if found > known {
            return Err(StoreError::NewerSchema { found, known });
        }
        // The ledger says nothing about tables that were dropped since.
        let tables = self.sql("SELECT count() FROM system.tables WHERE database = ? AND name IN ?");
        let tables = tables.bind(DATABASE).bind(["observations", "observation_versions"].as_slice());
        let done = if within(QUERY_TIMEOUT, tables.fetch_one::<u64>()).await? == 2 { found } else { 0 };
        for (version, file) in (1..).zip(MIGRATIONS).filter(|(version, _)| *version > done) {
            for statement in file.split(";\n").filter(|statement| !statement.trim().is_empty()) {
                self.execute(&options.with_engine(statement)).await?;
            }
            self.execute(VIEW).await?;
            let record = "INSERT INTO schema_migrations (version) SETTINGS async_insert = 0 VALUES";
            self.execute(&format!("{record} ({version})")).await?;
        }
        self.inner().database.clear_cached_metadata().await;
        Ok(())
    }

    /// It looks first, because in a cluster even a statement that changes nothing waits for every replica.
    async fn create_ledger(&self) -> Result<(), StoreError> {
        let (server, options) = (&self.inner().server, &self.inner().options);
        let ledger = server.query("SELECT engine FROM system.tables WHERE database = ? AND name = 'schema_migrations'");
        match within(QUERY_TIMEOUT, ledger.bind(DATABASE).fetch_optional::<String>()).await? {
            Some(engine) => options.check_engine(&engine),
            None => {
                within(QUERY_TIMEOUT, server.query(&options.create_database()).execute()).await?;
                self.execute(&options.with_engine(LEDGER)).await
            }
        }
    }

    pub(crate) async fn execute(&self, statement: &str) -> Result<(), StoreError> {
        within(QUERY_TIMEOUT, self.inner().database.query_raw(statement).execute()).await
    }
}
