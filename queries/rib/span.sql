-- The times of a data set's first and last events. It has no row if there are none.
SELECT min(time) AS first, max(greatest(time, received)) AS last
FROM
(
    SELECT time, received FROM committed_routes WHERE dataset = {dataset:String}
    UNION ALL
    SELECT time, received FROM peer_events WHERE dataset = {dataset:String}
)
HAVING count() > 0
