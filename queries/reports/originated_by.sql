-- Which prefixes some ASes originated, and which ASes originated some prefixes.
SELECT DISTINCT prefix, origin_as
FROM committed_routes
WHERE dataset = {dataset:String} AND received >= {from:DateTime} AND received <= {to:DateTime} AND event != 'withdraw'
  AND (origin_as IN {origins:Array(UInt32)} OR prefix IN {prefixes:Array(String)})
