-- Counts the merges of routes that have been running for at least a given time.
SELECT count() AS merges
FROM system.merges
WHERE database = currentDatabase() AND table = 'routes' AND elapsed * 1000 >= {milliseconds:Int64}
