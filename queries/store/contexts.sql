-- The RPKI snapshots, relationships, organisations and names that a data set keeps, oldest first.
SELECT kind, id, time, parts
FROM contexts
WHERE dataset = {dataset:String}
ORDER BY time, id
