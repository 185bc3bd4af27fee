-- What tells a browser from a program that poses as one.
ALTER TABLE observation_versions
    ADD COLUMN IF NOT EXISTS browser_version Nullable(UInt16),
    ADD COLUMN IF NOT EXISTS browser_age_days Nullable(UInt16),
    ADD COLUMN IF NOT EXISTS header_tells Array(String),
    ADD COLUMN IF NOT EXISTS header_shape Nullable(UInt32),
    ADD COLUMN IF NOT EXISTS ja4 Nullable(String),
    ADD COLUMN IF NOT EXISTS opens_page Bool,
    ADD COLUMN IF NOT EXISTS has_rendered Bool DEFAULT source = 'beacon',
    ADD COLUMN IF NOT EXISTS held_pass Nullable(String);
