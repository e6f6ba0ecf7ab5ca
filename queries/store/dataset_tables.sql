-- The tables of this database that have rows for each data set.
SELECT name, partition_key
FROM system.tables
WHERE database = currentDatabase() AND engine LIKE '%MergeTree'
    AND name IN (SELECT table FROM system.columns WHERE database = currentDatabase() AND name = 'dataset')
ORDER BY name
