-- One part of a checkpoint.
SELECT data
FROM checkpoint_parts
WHERE id = {id:String} AND part = {part:UInt32}
LIMIT 1
