-- The checkpoints that seem to lack a part: their numbers have a gap, or the last is full.
SELECT id
FROM checkpoint_parts
GROUP BY id
HAVING uniqExact(part) <= max(part) OR argMax(length(data), part) % {size:UInt32} = 0
