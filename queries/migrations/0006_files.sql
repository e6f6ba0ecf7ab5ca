-- The names and hashes of the files that context data and watch lists were read from.

-- A row has the files behind one version, or the whole file behind one collector's share of it.
CREATE TABLE IF NOT EXISTS file_log {{onCluster}}
(
    dataset      String,
    kind         String,
    id           String,
    time         DateTime('UTC'),
    files        Array(Tuple(role String, name String, sha256 String)),
    drop_expired Bool,
    recorded     DateTime64(6, 'UTC') DEFAULT now64(6)
)
ENGINE = {{engine "ReplacingMergeTree" "recorded"}}
ORDER BY (dataset, kind, id, time)
SETTINGS {{durable}};
