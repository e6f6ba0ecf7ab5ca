-- The times within a window in which the routers of some live runs had a BGP session up.
-- Each is from one event of a session to its next. last is NULL if none followed in the run.
SELECT DISTINCT source, run, first, last
FROM
(
    SELECT
        source, run, event, received AS first,
        leadInFrame(toNullable(received)) OVER (
            PARTITION BY run, source, peer_ip, distinguisher ORDER BY received, seq
            ROWS BETWEEN CURRENT ROW AND 1 FOLLOWING) AS last
    FROM peer_events
    WHERE dataset = {dataset:String} AND run IN {runs:Array(UInt64)} AND input = 0 AND event != 'state'
)
WHERE event != 'down' AND first < {to:DateTime} AND ifNull(last >= {from:DateTime}, true)
