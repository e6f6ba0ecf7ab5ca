-- The database, and the table that says which migrations it has had.
CREATE DATABASE IF NOT EXISTS {{database}} {{onCluster}};

CREATE TABLE IF NOT EXISTS {{database}}.schema_versions {{onCluster}}
(
    version UInt32,
    cluster String,
    applied DateTime('UTC') DEFAULT now()
)
ENGINE = {{engine "MergeTree"}}
ORDER BY version
SETTINGS {{durable}};
