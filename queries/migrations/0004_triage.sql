-- What operators have decided: states, notes, lessons and maintenance windows.

-- Rows are only ever added. Neither retention nor --replace touches them.
CREATE TABLE IF NOT EXISTS triage_log {{onCluster}}
(
    dataset  String,
    id       String,
    sequence UInt64 COMMENT 'above that of every row that the writer had read, so that clocks need not agree',
    time     DateTime('UTC'),
    action   String,
    incident String COMMENT 'its ID at the time',
    author   String,
    note     String,
    format   UInt16 COMMENT 'the version of details',
    details  String COMMENT 'JSON'
)
ENGINE = {{engine "MergeTree"}}
ORDER BY (dataset, sequence, id)
SETTINGS {{durable}};
