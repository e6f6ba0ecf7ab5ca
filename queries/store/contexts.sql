-- The RPKI snapshots, relationships, organisations or names that a data set keeps, oldest first.
SELECT kind, id, time, parts
FROM contexts
WHERE dataset = {dataset:String} AND kind = {kind:String}
ORDER BY time, id
