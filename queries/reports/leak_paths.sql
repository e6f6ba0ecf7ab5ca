-- The distinct paths of many leaks, by the rule of incident_rows.sql.
-- Each of prefixes belongs to the leak whose number, from 1, is at the same place in leaks. That number is
-- an index into suspects, starts, ends and surges, and seen_by pairs it with each source, as in '7 rrc00'.
-- A path from an Adj-RIB-Out gets the receiving peer in front, and the suspect if it lacks it.
-- One with an AS_SET, which is invalid whatever ASPAs there are, is given as empty.
-- Each prefix is counted under one of its paths.
--
-- internal/report/study/adoption_paths.go reads the columns by their order and types.
WITH
    {suspects:Array(UInt32)}[leak] AS suspect,
    has(as_path, suspect) AS on_path,
    startsWith(view, 'out_') AS outbound
SELECT leak, hops, toUInt8(max(fit) = 3) AS failed_check, toUInt8(max(sent)) AS was_sent, toUInt32(countIf(nth = 1)) AS prefix_count
FROM
(
    SELECT
        leak,
        outbound AND indexOf(as_path, suspect) <= 1 AS sent,
        arrayCompact(multiIf(
            match(segments, '[{\\[]'), [],
            sent, arrayConcat([peer_as, suspect], as_path),
            on_path, as_path,
            arrayPushFront(as_path, suspect))) AS hops,
        toUInt8(multiIf(
            NOT {surges:Array(Bool)}[leak] AND (leaker_as = suspect OR on_path AND (aspa = 'invalid' OR otc = 'leak')), 3,
            on_path, 2,
            peer_as = suspect OR outbound, 1,
            0)) AS fit,
        row_number() OVER (PARTITION BY leak, prefix ORDER BY fit DESC) AS nth
    FROM committed_routes AS r
    INNER JOIN
    (
        SELECT prefix, leak FROM system.one ARRAY JOIN {prefixes:Array(String)} AS prefix, {leaks:Array(UInt32)} AS leak
    ) AS wanted USING (prefix)
    WHERE dataset = {dataset:String} AND r.prefix IN {prefixes:Array(String)} AND received >= {from:DateTime} AND received <= {to:DateTime}
      AND received >= {starts:Array(UInt32)}[leak] AND received <= {ends:Array(UInt32)}[leak]
      AND event != 'withdraw' AND distinguisher != 'multicast' AND fit > 0
      AND concat(toString(leak), ' ', source) IN {seen_by:Array(String)}
    GROUP BY leak, prefix, hops, sent, fit
    QUALIFY fit = max(fit) OVER (PARTITION BY leak, prefix)
)
GROUP BY leak, hops
