-- One part of a version of context data.
SELECT data
FROM context_parts
WHERE dataset = {dataset:String} AND kind = {kind:String} AND id = {id:String} AND time = {time:DateTime} AND part = {part:UInt32}
LIMIT 1
