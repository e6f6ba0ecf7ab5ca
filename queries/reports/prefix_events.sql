-- Each table's newest events before a moment that decide which route it holds for a prefix.
-- A peer's session going down, or a new dump of its table, removes the route without a withdrawal.
SELECT * EXCEPT (run, seq)
FROM
(
    SELECT
        time, run, seq, source, peer_ip, peer_as, distinguisher, view, event, path_id,
        as_path_text AS as_path, origin_as, rov, aspa, spl, leaker_as
    FROM verdicts
    WHERE dataset = {dataset:String} AND time < {to:DateTime} AND prefix = {prefix:String} AND distinguisher != 'multicast'
    UNION ALL
    SELECT time, run, seq, source, peer_ip, peer_as, distinguisher, view, event, 0, '', 0, '', '', '', 0
    FROM peer_events
    WHERE dataset = {dataset:String} AND time < {to:DateTime} AND event IN ('down', 'dump_start')
)
ORDER BY time DESC, run DESC, seq DESC, event = 'withdraw'
LIMIT {each:UInt32} BY source, peer_ip, peer_as, distinguisher, view, path_id
LIMIT {limit:UInt32}
