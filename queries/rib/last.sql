-- The last event of each route in history, and the resets of each table up to a moment. This is no
-- statement: statements include it in their WITH clause, after history, which has the columns of rib/keys.sql.
last_events AS
(
    SELECT prefix_key, argMax(cityHash64(path_run_key, last_arrival), run_key_order((its_run, numbered), last_time))
    FROM
    (
        SELECT
            prefix_key, path_run_key, any(path_key) AS its_path, any(run) AS its_run, any(run_key.2) AS numbered,
            max(arrival) AS last_arrival, argMax(time, arrival) AS last_time
        FROM history
        GROUP BY prefix_key, path_run_key
    )
    GROUP BY prefix_key, its_path
),
last_resets AS
(
    SELECT table_key, ipv6, groupArray((run_key, last_seq, last_time)) AS table_resets
    FROM
    (
        SELECT
            table_hash(source, peer_ip, as_key, distinguisher, view) AS table_key, family = 'IPv6' AS ipv6,
            run_key, max(seq) AS last_seq, max(time) AS last_time
        FROM resets
        WHERE time <= {at:DateTime('UTC')} AND received <= {at:DateTime('UTC')}
        GROUP BY table_key, ipv6, run_key
    )
    GROUP BY table_key, ipv6
)
