-- The view incidents. Its rows are derived from the observations, and can be derived again at any time.

-- One insert is one refresh. It has the incidents that have changed, a row marked gone for each
-- that is no more, and a row without an ID that says what it was derived from.
--
-- Each refresh has the next generation. One that writes all incidents anew begins a new base,
-- which hides the rows of every earlier one.
CREATE TABLE IF NOT EXISTS incident_log {{onCluster}}
(
    dataset          LowCardinality(String),
    id               String,
    base             UInt64,
    generation       UInt64,
    gone             Bool,
    digest           UInt64 COMMENT 'a hash of the fields of the incident',
    observation_keys Array(String),
    observed_until   DateTime('UTC') COMMENT 'the end of its last observation, or of time if one is open',
    derived_from     String COMMENT 'JSON, in the row without an ID',
    refreshed        DateTime('UTC'),
    settings         LowCardinality(String),

    kind             LowCardinality(String),
    class            LowCardinality(String),
    severity         LowCardinality(String),
    score            Int32,
    score_partial    Bool,
    lead_id          String,
    suspect_as       UInt32,
    other_suspects   Array(UInt32),
    victim_as        Array(UInt32),
    victim_count     UInt32,
    from_as          Nullable(UInt32),
    to_as            Nullable(UInt32),
    start            DateTime('UTC'),
    end              Nullable(DateTime('UTC')),
    ended_because    Nullable(String),
    unseen_since     Nullable(DateTime('UTC')),
    unseen_because   String,
    last             DateTime('UTC'),
    prefixes         Array(String),
    prefix_count     UInt32,
    lists_partial    Bool,
    peers            UInt32,
    peak_time        DateTime('UTC'),
    peak_prefixes    UInt32,
    peak_peers       UInt32,
    now_time         DateTime('UTC'),
    now_prefixes     UInt32,
    now_peers        UInt32,
    evidence         Array(String),
    sources          Array(String),
    baseline         Bool,
    watched          Bool,
    ignored          Bool,
    ignore_reason    String,
    state            LowCardinality(String),
    aliases          Array(String)
)
ENGINE = {{engine "ReplacingMergeTree" "generation"}}
PARTITION BY dataset
ORDER BY (dataset, id)
SETTINGS {{durable}}, default_compression_codec = 'ZSTD(1)';

-- The settings of a data set's last writer, so that a command without them scores as it did.
CREATE TABLE IF NOT EXISTS incident_settings {{onCluster}}
(
    dataset  String,
    number   UInt64,
    hash     String,
    settings String COMMENT 'JSON'
)
ENGINE = {{engine "ReplacingMergeTree" "number"}}
ORDER BY dataset
SETTINGS {{durable}};

-- It reads the table once, so it sees all of a refresh or none of it.
CREATE OR REPLACE VIEW incidents {{onCluster}} AS
SELECT
    dataset, id, kind, class, severity, score, score_partial, lead_id,
    suspect_as, other_suspects, victim_as, victim_count, from_as, to_as,
    start, end, ended_because, unseen_since, unseen_because, last,
    prefixes, prefix_count, lists_partial, peers,
    peak_time, peak_prefixes, peak_peers, now_time, now_prefixes, now_peers,
    evidence, sources, baseline, watched, ignored, ignore_reason, state, aliases,
    scored_at, settings_hash
FROM
(
    SELECT
        *,
        max(base) OVER data_set AS newest_base,
        argMax(refreshed, generation) OVER data_set AS scored_at,
        argMax(toString(settings), generation) OVER data_set AS settings_hash
    FROM incident_log FINAL
    WINDOW data_set AS (PARTITION BY dataset)
)
WHERE base = newest_base AND id != '' AND NOT gone;
