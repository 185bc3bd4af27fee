//! The handle on ClickHouse that the rest of the crate hangs on.

use std::{sync::Arc, time::Duration};

use clickhouse::{Client, RowOwned, RowRead, query::Query};

use crate::{Login, StoreError, StoreOptions, http, options::DATABASE};

const PING_TIMEOUT: Duration = Duration::from_secs(5);
/// While an answer is awaited, a second connection asks this often whether the server is still there.
const PULSE_INTERVAL: Duration = Duration::from_secs(3);
const PULSE_TIMEOUT: Duration = Duration::from_secs(10);
pub(crate) const QUERY_TIMEOUT: Duration = Duration::from_secs(120);

/// Cheap to clone. It connects on first use.
#[derive(Clone)]
pub struct Store(Arc<Inner>);

pub(crate) struct Inner {
    pub writer: Login,
    pub analyst: Option<Login>,
    pub options: StoreOptions,
    /// The writer with no default database, for when there may be none yet.
    pub server: Client,
    /// The writer in [`DATABASE`].
    pub database: Client,
}

impl Store {
    /// `analyst` runs the SQL of [`Store::query`], and `writer` all the rest.
    pub fn new(writer: Login, analyst: Option<Login>) -> Self {
        Self::with_options(writer, analyst, StoreOptions::default())
    }

    pub fn with_options(writer: Login, analyst: Option<Login>, options: StoreOptions) -> Self {
        let server = http::typed_client(&writer, options.authority.as_ref());
        let database = server.clone().with_database(DATABASE);
        Self(Arc::new(Inner { writer, analyst, options, server, database }))
    }

    /// Succeeds when the server answers and takes the writer's login.
    pub async fn ping(&self) -> Result<(), StoreError> {
        within(PING_TIMEOUT, self.0.server.query("SELECT 1").execute()).await
    }

    /// Waits for `request`, unless the server falls silent altogether. A frozen one keeps its connections open, so
    /// only a second query tells it from a slow one. Any answer to that query will do, even a refusal.
    pub(crate) async fn while_alive<T>(
        &self,
        request: impl Future<Output = Result<T, StoreError>>,
    ) -> Result<T, StoreError> {
        let silence = async {
            loop {
                tokio::time::sleep(PULSE_INTERVAL).await;
                let pulse = Box::pin(self.0.server.query("SELECT 1").execute());
                if tokio::time::timeout(PULSE_TIMEOUT, pulse).await.is_err() {
                    break;
                }
            }
        };
        tokio::select! {
            biased;
            result = request => result,
            () = silence => Err(StoreError::Unavailable("it has stopped answering".to_owned())),
        }
    }

    pub(crate) fn inner(&self) -> &Inner {
        &self.0
    }

    /// Starts a typed query. Each `?` takes a value from `bind`, which escapes it.
    pub(crate) fn sql(&self, sql: &str) -> Query {
        self.0.database.query(sql)
    }

    /// Reads every row of `query`. A store that is not migrated yet is migrated first.
    pub(crate) async fn rows<T: RowOwned + RowRead>(&self, query: Query) -> Result<Vec<T>, StoreError> {
        let read = || self.while_alive(within(QUERY_TIMEOUT, query.clone().fetch_all()));
        match read().await {
            Err(error) if error.is_missing_schema() => {
                self.migrate().await?;
                read().await
            }
            result => result,
        }
    }

    /// Reads a query that always gives one row, such as an aggregate.
    pub(crate) async fn row<T: RowOwned + RowRead>(&self, query: Query) -> Result<T, StoreError> {
        self.rows(query).await?.pop().ok_or_else(|| StoreError::Mismatch("a query gave no row".to_owned()))
    }
}

pub(crate) async fn within<T>(
    limit: Duration,
    request: impl Future<Output = clickhouse::error::Result<T>>,
) -> Result<T, StoreError> {
    Ok(tokio::time::timeout(limit, request).await.map_err(|_| StoreError::timed_out())??)
}

/// Room for far more ids than a caller asks about. The default is 256 KiB.
pub(crate) const MAX_QUERY_BYTES: &str = "4194304";
