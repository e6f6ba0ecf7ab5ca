-- The partitions of a table that have rows of a data set.
SELECT DISTINCT _partition_id AS id
FROM {table:Identifier}
WHERE dataset = {dataset:String}
