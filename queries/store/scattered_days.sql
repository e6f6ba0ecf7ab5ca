-- The days of routes that are spread over many parts, yet so small that merging them is quick.
SELECT partition_id AS id
FROM system.parts
WHERE database = currentDatabase() AND table = 'routes' AND active
GROUP BY id
HAVING count() >= 8 AND sum(rows) <= 250000
LIMIT 4
