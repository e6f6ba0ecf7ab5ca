-- The views, which show only what is committed.

CREATE VIEW IF NOT EXISTS runs {{onCluster}} AS
SELECT run, dataset, live, started, max(updated) AS updated, max(state) AS state, version, settings
FROM run_log
GROUP BY run, dataset, live, started, version, settings;

-- Of the inputs with one hash the newest stands, unless a later one replaces it.
CREATE VIEW IF NOT EXISTS inputs {{onCluster}} AS
SELECT *
FROM manifest
WHERE (dataset, hash, (run, commit, input)) IN
(
    SELECT dataset, claimed, max((run, commit, input))
    FROM manifest
    ARRAY JOIN arrayPushBack(replaces, hash) AS claimed
    WHERE hash != ''
    GROUP BY dataset, claimed
);

CREATE VIEW IF NOT EXISTS visible_inputs {{onCluster}} AS
SELECT run, input FROM inputs
UNION ALL
SELECT run, toUInt32(0) AS input FROM run_log WHERE live;

-- A commit stands while one of its inputs does. One without inputs stands while
-- one of its run's does, or if its run has none.
CREATE VIEW IF NOT EXISTS visible_commits {{onCluster}} AS
SELECT run, commit
FROM
(
    SELECT
        run, commit,
        countIf(hash != '') AS files,
        countIf(hash != '' AND (run, input) IN (SELECT run, input FROM inputs)) AS standing,
        sum(files) OVER (PARTITION BY run) AS run_files,
        sum(standing) OVER (PARTITION BY run) AS run_standing
    FROM manifest
    GROUP BY run, commit
)
WHERE if(files > 0, standing > 0, run_files = 0 OR run_standing > 0)
UNION ALL
SELECT run, toUInt32(0) AS commit FROM run_log WHERE live;

CREATE VIEW IF NOT EXISTS committed_routes {{onCluster}} AS
SELECT
    * EXCEPT (filed, peer, states, blame),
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

CREATE VIEW IF NOT EXISTS verdicts {{onCluster}} AS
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
    microsecond, seq, run, input
FROM committed_routes AS r;

CREATE VIEW IF NOT EXISTS peer_events {{onCluster}} AS
SELECT time, dataset, source, peer_ip, peer_as, distinguisher, view, event, detail, microsecond, seq, run, input
FROM peer_log
WHERE (run, input) IN (SELECT run, input FROM visible_inputs);

-- The newest committed version of each observation. One that began within an
-- input that has since been replaced is for the replacing run to find again.
CREATE VIEW IF NOT EXISTS observations {{onCluster}} AS
WITH
(
    SELECT groupArray((run, source, first, last))
    FROM manifest
    WHERE hash != '' AND (run, input) NOT IN (SELECT run, input FROM inputs)
) AS replaced
SELECT dataset, source, key, kind, suspect, start, last, open, body, run
FROM observation_log
WHERE (dataset, source, key, (run, commit, version)) IN
(
    SELECT dataset, source, key, max((run, commit, version))
    FROM observation_log
    WHERE (run, commit) IN (SELECT run, commit FROM visible_commits)
      AND NOT arrayExists(r -> r.1 = run AND r.2 = source AND start BETWEEN r.3 AND r.4, replaced)
    GROUP BY dataset, source, key
);

CREATE VIEW IF NOT EXISTS checkpoints {{onCluster}} AS
SELECT id, dataset, source, run, commit, time, fingerprint, toUInt32(uniqExact(part)) AS parts
FROM checkpoint_parts
WHERE (run, commit) IN (SELECT run, commit FROM visible_commits)
GROUP BY id, dataset, source, run, commit, time, fingerprint;

CREATE VIEW IF NOT EXISTS contexts {{onCluster}} AS
SELECT dataset, kind, id, time, parts
FROM context_parts
GROUP BY dataset, kind, id, time, parts
HAVING uniqExact(part) = parts;
