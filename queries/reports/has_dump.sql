-- One row if a window holds part of a table dump, else none.
SELECT time
FROM committed_routes
WHERE dataset = {dataset:String} AND time >= {from:DateTime} AND time < {to:DateTime} AND event = 'dump'
LIMIT 1
