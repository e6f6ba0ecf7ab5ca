-- How many parts some checkpoints of a data set have between them.
SELECT toUInt32(uniqExact(id, part)) AS parts
FROM checkpoint_parts
WHERE dataset = {dataset:String} AND id IN {ids:Array(String)}
