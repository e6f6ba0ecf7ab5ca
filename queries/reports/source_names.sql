-- The collectors and routers from which a data set has anything.
SELECT DISTINCT source
FROM
(
    SELECT source FROM inputs WHERE dataset = {dataset:String}
    UNION ALL
    SELECT DISTINCT source FROM peer_events WHERE dataset = {dataset:String}
    UNION ALL
    SELECT DISTINCT source FROM observations WHERE dataset = {dataset:String}
)
WHERE source != ''
ORDER BY source
