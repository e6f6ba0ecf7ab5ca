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
            time, run, seq, source, peer_ip, peer_as, distinguisher, view, event, path_id,
            as_path_text AS as_path, origin_as, rov, aspa, spl, leaker_as,
            minOrNull(time) OVER (
                PARTITION BY source, peer_ip, peer_as, distinguisher, view, path_id, run
                ORDER BY arrival_order(seq, time) DESC
                ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS replaced_in_run
        FROM verdicts
        WHERE dataset = {dataset:String} AND time < {to:DateTime} AND prefix = {prefix:String} AND distinguisher != 'multicast'
    ),
    last_events AS
    (
        SELECT
            * EXCEPT (replaced_in_run),
            minOrNull(time) OVER (
                PARTITION BY source, peer_ip, peer_as, distinguisher, view, path_id
                ORDER BY run_order(run, time) DESC, time DESC
                ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS replaced
        FROM events
        WHERE ifNull(time < replaced_in_run, true)
        QUALIFY ifNull(time < replaced, true)
        ORDER BY time DESC
        LIMIT {each:UInt32} BY source, peer_ip, peer_as, distinguisher, view, path_id
    ),
    resets_by_table AS
    (
        SELECT source, peer_ip, peer_as, distinguisher, view, groupArray((run, seq, time)) AS table_resets
        FROM resets
        WHERE time < {to:DateTime}
        GROUP BY source, peer_ip, peer_as, distinguisher, view
    )
SELECT
    time, source, peer_ip, peer_as, distinguisher, view, event, path_id, as_path, origin_as, rov, aspa, spl, leaker_as,
    -- least skips a NULL.
    least(replaced, arrayReduce('minOrNull', arrayMap(reset -> reset.3,
        arrayFilter(reset -> reset_follows(reset, (run, seq, time)), table_resets)))) AS until
FROM last_events
LEFT JOIN resets_by_table USING (source, peer_ip, peer_as, distinguisher, view)
WHERE event != 'withdraw' AND ifNull(time < until, true)
ORDER BY until DESC NULLS FIRST
LIMIT {limit:UInt32}
