//! Whether hits have reached the store.

use super::time_bound;
use crate::{Store, StoreError, store::MAX_QUERY_BYTES};

impl Store {
    /// How many distinct `ids` are stored with an `occurred_at` from `from_ms` to `to_ms`, both included.
    pub async fn count_stored(
        &self,
        project: &str,
        ids: &[String],
        from_ms: i64,
        to_ms: i64,
    ) -> Result<u64, StoreError> {
        // Any version of an id will do, which spares the view's merge.
        let query = self.sql(
            "SELECT uniqExact(id) FROM observation_versions
             WHERE project_id = ? AND id IN ?
               AND occurred_at BETWEEN fromUnixTimestamp64Milli(toInt64(?)) AND fromUnixTimestamp64Milli(toInt64(?))",
        );
        let query = query.bind(project).bind(ids).bind(time_bound(from_ms)).bind(time_bound(to_ms));
        // So many ids match every bloom filter by chance.
        self.row(query.with_setting("use_skip_indexes", "0").with_setting("max_query_size", MAX_QUERY_BYTES)).await
    }
}
