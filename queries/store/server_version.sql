-- The version of ClickHouse.
SELECT version()
