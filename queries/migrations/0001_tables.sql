-- The tables. See analytics/store/internal/schema for the template's functions.

-- One row per prefix per event, committed or not. Batches arrive sorted by
-- prefix, peer and arrival, which is what makes them compress.
--
-- An insert costs by the column, so fields with few combinations of values share
-- one, as "name=value name=value". The view committed_routes parts them again,
-- which ClickHouse does once for each distinct value and not for each row.
--
-- A router stamps each route with the day on which it learned it, so one table
-- spans years. Such a batch is filed under one day, or it would make a part for each.
--
-- Merging costs as much as inserting, so it waits until a day has many parts.
-- Small granules keep the search for one prefix short although each part is asked.
CREATE TABLE IF NOT EXISTS {{shard "routes"}} {{onCluster}}
(
    prefix               String,
    time                 DateTime('UTC'),
    filed                DateTime('UTC') COMMENT 'decides the partition in place of time, unless it is 0',
    microsecond          UInt32,
    seq                  UInt64 COMMENT 'orders the rows of one peer and prefix, and peer events, within a second',
    dataset              LowCardinality(String),
    run                  UInt64,
    input                UInt32,
    source               LowCardinality(String),
    peer                 LowCardinality(String) COMMENT 'ip, as, distinguisher, view',
    states               LowCardinality(String) COMMENT 'the event, the verdicts and the snapshot',
    blame                LowCardinality(String) COMMENT 'the ASes of a valley, and aspa_reason',
    path_id              UInt32,
    as_path              Array(UInt32),
    segments             String COMMENT 'the path as text if it has a set or a confederation, else empty',
    origin_as            UInt32,
    next_hop             LowCardinality(String) COMMENT 'empty if it is the peer, and none if there is none',
    present              UInt8 COMMENT 'bits: MED, LOCAL_PREF, ATOMIC_AGGREGATE, AGGREGATOR, OTC; the highest, a blackhole community',
    med                  UInt32,
    local_pref           UInt32,
    aggregator_as        UInt32,
    aggregator_ip        UInt32,
    otc_as               UInt32,
    communities          Array(UInt32),
    extended_communities Array(UInt32) COMMENT 'two words each',
    large_communities    Array(UInt32) COMMENT 'three words each'
)
ENGINE = {{shardEngine "MergeTree"}}
PARTITION BY (dataset, toDate(if(filed = 0, time, filed)))
ORDER BY prefix
SETTINGS {{durable}},
    default_compression_codec = 'ZSTD(1)',
    index_granularity = 1024,
    min_compress_block_size = 131072,
    max_compress_block_size = 262144,
    min_bytes_for_wide_part = 4194304,
    min_parts_to_merge_at_once = 64;

{{distribute "routes" "cityHash64(prefix)"}};

CREATE TABLE IF NOT EXISTS peer_log {{onCluster}}
(
    time          DateTime('UTC'),
    filed         DateTime('UTC'),
    microsecond   UInt32,
    seq           UInt64,
    dataset       LowCardinality(String),
    run           UInt64,
    input         UInt32,
    source        LowCardinality(String),
    peer_ip       LowCardinality(String),
    peer_as       UInt32,
    distinguisher LowCardinality(String),
    view          LowCardinality(String),
    event         LowCardinality(String),
    detail        String
)
ENGINE = {{engine "MergeTree"}}
PARTITION BY (dataset, toDate(if(filed = 0, time, filed)))
ORDER BY (source, time)
SETTINGS {{durable}}, default_compression_codec = 'ZSTD(1)';

CREATE TABLE IF NOT EXISTS run_log {{onCluster}}
(
    run      UInt64,
    state    Enum8('open' = 1, 'closed' = 2),
    dataset  String,
    live     Bool,
    started  DateTime('UTC'),
    updated  DateTime('UTC') DEFAULT now(),
    version  String,
    settings String
)
ENGINE = {{engine "MergeTree"}}
ORDER BY run
SETTINGS {{durable}};

-- One insert here commits. It has a row for each input that it commits, and one
-- with an empty hash for the commit itself.
CREATE TABLE IF NOT EXISTS manifest {{onCluster}}
(
    dataset       String,
    run           UInt64,
    commit        UInt32,
    input         UInt32,
    hash          String,
    name          String,
    source        String,
    format        String,
    fingerprint   String,
    head          String COMMENT 'base64',
    bytes         Int64,
    sum           String,
    first         DateTime('UTC'),
    last          DateTime('UTC'),
    records       Int64,
    dumped        Int64,
    announced     Int64,
    withdrawn     Int64,
    rescored      Int64,
    damaged       Int64,
    cut           Bool,
    other         Map(String, Int64),
    replaces      Array(String),
    committed     DateTime('UTC') DEFAULT now()
)
ENGINE = {{engine "MergeTree"}}
ORDER BY (dataset, run, commit)
SETTINGS {{durable}};

-- A version replaces another only within one commit, so that what is not yet
-- committed displaces nothing. A live run writes all its versions to commit 0.
CREATE TABLE IF NOT EXISTS observation_log {{onCluster}}
(
    dataset LowCardinality(String),
    source  LowCardinality(String),
    key     String,
    run     UInt64,
    commit  UInt32,
    version UInt64,
    kind    LowCardinality(String),
    suspect UInt32,
    start   DateTime('UTC'),
    last    DateTime('UTC'),
    open    Bool,
    body    String COMMENT 'versioned binary'
)
ENGINE = {{engine "ReplacingMergeTree" "version"}}
ORDER BY (dataset, source, key, run, commit)
SETTINGS {{durable}}, default_compression_codec = 'ZSTD(1)';

CREATE TABLE IF NOT EXISTS checkpoint_parts {{onCluster}}
(
    id          String,
    dataset     String,
    source      String,
    run         UInt64,
    commit      UInt32,
    time        DateTime('UTC'),
    fingerprint String,
    part        UInt32,
    data        String CODEC(ZSTD(1))
)
ENGINE = {{engine "MergeTree"}}
PARTITION BY id
ORDER BY part
SETTINGS {{durable}}, index_granularity = 1, max_bytes_to_merge_at_max_space_in_pool = 0;

CREATE TABLE IF NOT EXISTS context_parts {{onCluster}}
(
    dataset String,
    kind    String,
    id      String,
    time    DateTime('UTC'),
    parts   UInt32,
    part    UInt32,
    data    String CODEC(ZSTD(1))
)
ENGINE = {{engine "ReplacingMergeTree"}}
PARTITION BY toDate(time)
ORDER BY (dataset, kind, id, time, part)
SETTINGS {{durable}}, index_granularity = 1, merge_max_block_size = 1, min_parts_to_merge_at_once = 16,
    max_bytes_to_merge_at_max_space_in_pool = 1073741824;
