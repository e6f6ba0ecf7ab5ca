-- Each table's routes to one prefix before a moment, with the period for which
-- each was held: from time up to, but not including, until. For a route that is
-- still held, until is NULL. Those come first, and then the newest.
--
-- rib/order.sql has the rule. rib/routes.sql applies it to one moment. This
-- applies it to all moments at once: an event counts from its own timestamp until
-- the earliest timestamp among the later events.
WITH
    {{include rib/order}},
    events AS
    (
        SELECT
            time, run_of(run, peer_as) AS run_key, seq, source, peer_ip, peer_as, table_as(source, peer_ip, peer_as) AS as_key,
            distinguisher, view, event, path_id,
            as_path AS hops, segments, origin_as, rov, aspa, spl, leaker_as, otc, received, present, otc_as AS otc_word, aggregator_as AS aggregator_word,
            table_hash(source, peer_ip, as_key, distinguisher, view) AS table_key, arrival_order(seq, time) AS arrival
        FROM committed_routes
        WHERE dataset = {dataset:String} AND time < {to:DateTime} AND received < {to:DateTime}
          AND prefix = {prefix:String} AND distinguisher != 'multicast'
        ORDER BY arrival DESC
        LIMIT {each:UInt32} BY table_key, path_id, run_key
    ),
    -- These are the events that were their run's last at some moment. If timestamps
    -- arrive in the order 10:00, 10:20, 10:05, that of 10:20 never was: every moment
    -- that includes it also includes that of 10:05, which arrived after it.
    last_in_run AS
    (
        SELECT *
        FROM events
        QUALIFY ifNull(time < minOrNull(time) OVER (
            PARTITION BY table_key, path_id, run_key ORDER BY arrival DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), true)
    ),
    -- The same across runs. Within a run, what is left has rising timestamps, so
    -- time can stand for the order of arrival.
    last_events AS
    (
        SELECT *, minOrNull(time) OVER (
            PARTITION BY table_key, path_id ORDER BY run_key_order(run_key, time) DESC, time DESC
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS replaced
        FROM last_in_run
        QUALIFY ifNull(time < replaced, true)
        ORDER BY time DESC
        LIMIT {each:UInt32} BY table_key, path_id
    ),
    -- Each route is tried against each reset of its table, so only the newest resets
    -- are kept singly. The older ones of a run become one, and a route that it removes
    -- is left out by ending it at time 0. That is exact from the oldest kept reset on.
    resets_by_table AS
    (
        SELECT table_key, groupArray((run_key, last_seq, last_time, ends_at)) AS table_resets
        FROM
        (
            SELECT
                table_key, run_key, max(seq) AS last_seq, max(time) AS last_time,
                if(max(age) <= {each:UInt32}, last_time, toDateTime(0, 'UTC')) AS ends_at
            FROM
            (
                SELECT
                    table_hash(source, peer_ip, as_key, distinguisher, view) AS table_key, run_key, seq, time,
                    row_number() OVER (PARTITION BY table_key ORDER BY time DESC) AS age
                FROM resets
                WHERE time < {to:DateTime} AND received < {to:DateTime} AND family = family_of({prefix:String})
            )
            GROUP BY table_key, run_key, least(age, {each:UInt32} + 1)
        )
        GROUP BY table_key
    )
SELECT
    time, source, peer_ip, peer_as, distinguisher, view, event, path_id,
    if(segments = '', arrayStringConcat(hops, ' '), segments) AS as_path, origin_as, rov, aspa, spl, leaker_as,
    otc, received, if(bitTest(present, 4), otc_word, NULL) AS otc_as, if(bitTest(present, 3), aggregator_word, NULL) AS aggregator_as,
    -- least skips a NULL.
    least(replaced, arrayReduce('minOrNull', arrayMap(reset -> reset.4,
        arrayFilter(reset -> reset_follows(reset, (run_key, seq, time)), table_resets)))) AS until
FROM last_events
LEFT JOIN resets_by_table USING (table_key)
WHERE event != 'withdraw' AND ifNull(time < until, true)
ORDER BY until DESC NULLS FIRST
LIMIT {limit:UInt32}
