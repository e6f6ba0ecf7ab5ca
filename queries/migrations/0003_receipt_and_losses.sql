-- The time at which a live row was received, the record of lost data, and later merges.

-- A batch has one time of receipt, and rows from files have none, so the column
-- compresses to almost nothing. The index lets a query on it skip other days.
ALTER TABLE {{shard "routes"}} {{onCluster}}
    ADD COLUMN IF NOT EXISTS arrived DateTime('UTC') COMMENT 'when a live row was received, else 0',
    ADD INDEX IF NOT EXISTS received_range if(arrived = 0, time, arrived) TYPE minmax GRANULARITY 256;

-- To merge a full part costs twice as much as to insert it, or a hundred times as
-- much as to open it when the engine starts. The heuristic would cut a merge of
-- over 100 equal parts down to two, since each is under 1% of the whole.
ALTER TABLE {{shard "routes"}} {{onCluster}} MODIFY SETTING
    min_parts_to_merge_at_once = 128,
    max_parts_to_merge_at_once = 200,
    merge_selector_enable_heuristic_to_remove_small_parts_at_right = 0;

{{if clustered}}ALTER TABLE routes {{onCluster}} ADD COLUMN IF NOT EXISTS arrived DateTime('UTC'){{end}};

ALTER TABLE peer_log {{onCluster}} ADD COLUMN IF NOT EXISTS arrived DateTime('UTC');

CREATE OR REPLACE VIEW peer_events {{onCluster}} AS
SELECT time, dataset, source, peer_ip, peer_as, distinguisher, view, event, detail, microsecond, seq, run, input,
    if(arrived = 0, time, arrived) AS received
FROM peer_log
WHERE (run, input) IN (SELECT run, input FROM visible_inputs);

CREATE OR REPLACE VIEW committed_routes {{onCluster}} AS
SELECT
    * EXCEPT (filed, peer, states, blame, arrived),
    if(arrived = 0, time, arrived) AS received,
    extract(peer, '^ip=([^ ]*)') AS peer_ip,
    CAST(toUInt32OrZero(extract(peer, ' as=([^ ]*)')), 'UInt32') AS peer_as,
    extract(peer, ' distinguisher=([^ ]*)') AS distinguisher,
    extract(peer, ' view=([^ ]*)') AS view,
    extract(states, '^event=([^ ]*)') AS event,
    extract(states, ' origin=([^ ]*)') AS origin,
    extract(states, ' rov=([^ ]*)') AS rov,
    extract(states, ' rov_reason=([^ ]*)') AS rov_reason,
    extract(states, ' aspa=([^ ]*)') AS aspa,
    extract(states, ' spl=([^ ]*)') AS spl,
    extract(states, ' spl_reason=([^ ]*)') AS spl_reason,
    extract(states, ' otc=([^ ]*)') AS otc,
    extract(states, ' router_rov=([^ ]*)') AS router_rov,
    CAST(extract(states, ' anachronistic=([^ ]*)') = 'true', 'Bool') AS anachronistic,
    extract(states, ' snapshot=(.*)') AS snapshot,
    CAST(toUInt32OrZero(extract(blame, '^leaker=([^ ]*)')), 'UInt32') AS leaker_as,
    CAST(toUInt32OrZero(extract(blame, ' from=([^ ]*)')), 'UInt32') AS from_as,
    CAST(toUInt32OrZero(extract(blame, ' to=([^ ]*)')), 'UInt32') AS to_as,
    extract(blame, ' aspa_reason=(.*)') AS aspa_reason
FROM routes
WHERE (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs);

CREATE OR REPLACE VIEW verdicts {{onCluster}} AS
SELECT
    time, dataset, source, peer_ip, peer_as, distinguisher, view, event, prefix, path_id,
    as_path, origin_as,
    arrayMap(c -> concat(toString(bitShiftRight(c, 16)), ':', toString(bitAnd(c, 65535))), r.communities) AS communities,
    rov, rov_reason, aspa, aspa_reason, spl, spl_reason, otc,
    toBool(leaker_as != 0) AS valley, leaker_as, from_as, to_as,
    CAST(rov != 'invalid' AND spl != 'invalid' AND aspa != 'invalid' AND aspa != 'unverifiable', 'Bool') AS eligible,
    snapshot, anachronistic, router_rov,
    arrayMap(n -> toUInt32(n), extractAll(arrayStringConcat(extractAll(segments, '[{\\[][0-9,]*')), '[0-9]+')) AS as_set,
    if(segments = '', arrayStringConcat(as_path, ' '), segments) AS as_path_text,
    toUInt8(if(position(prefix, ':') = 0, 4, 6)) AS family,
    toUInt8OrZero(substringIndex(prefix, '/', -1)) AS prefix_length,
    multiIf(event = 'withdraw' OR r.next_hop = 'none', '', r.next_hop = '', peer_ip, r.next_hop) AS next_hop,
    origin,
    if(bitTest(present, 0), r.med, NULL) AS med,
    if(bitTest(present, 1), r.local_pref, NULL) AS local_pref,
    toBool(bitTest(present, 2)) AS atomic_aggregate,
    if(bitTest(present, 3), r.aggregator_as, NULL) AS aggregator_as,
    if(bitTest(present, 3), IPv4NumToString(r.aggregator_ip), NULL) AS aggregator_ip,
    if(bitTest(present, 4), r.otc_as, NULL) AS otc_as,
    arrayMap(i -> concat('0x', lower(leftPad(hex(r.extended_communities[i]), 8, '0')), lower(leftPad(hex(r.extended_communities[i + 1]), 8, '0'))),
        range(1, length(r.extended_communities), 2)) AS extended_communities,
    arrayMap(i -> concat(toString(r.large_communities[i]), ':', toString(r.large_communities[i + 1]), ':', toString(r.large_communities[i + 2])),
        range(1, length(r.large_communities), 3)) AS large_communities,
    microsecond, seq, run, input, received
FROM committed_routes AS r;

-- A row says that a table has lost rows of a range of inputs, or of commits for
-- observation_log. A later row with the same id settles it.
CREATE TABLE IF NOT EXISTS loss_log {{onCluster}}
(
    id           String,
    settled      Bool,
    table        String,
    dataset      String COMMENT 'empty if it may be any',
    first_run    UInt64,
    first_number UInt32,
    last_run     UInt64,
    last_number  UInt32,
    live         Bool COMMENT 'a live run is in the range',
    first        DateTime('UTC'),
    last         DateTime('UTC'),
    noticed      DateTime('UTC') DEFAULT now()
)
ENGINE = {{engine "MergeTree"}}
ORDER BY id
SETTINGS {{durable}};
