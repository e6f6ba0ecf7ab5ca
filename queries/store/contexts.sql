-- The versions of context data, such as RPKI snapshots, that a data set keeps, oldest first.
SELECT kind, id, time, parts
FROM contexts
WHERE dataset = {dataset:String}
ORDER BY time, id
