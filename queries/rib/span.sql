-- The times of a data set's first and last events. It has no row if there are none.
SELECT min(time) AS first, max(time) AS last
FROM
(
    SELECT time FROM committed_routes WHERE dataset = {dataset:String}
    UNION ALL
    SELECT time FROM peer_events WHERE dataset = {dataset:String}
)
HAVING count() > 0
