-- How many rows of a data set within a window have each combination of event and states.
SELECT event, rov, aspa, spl, otc, count() AS rows
FROM committed_routes
WHERE dataset = {dataset:String} AND time >= {from:DateTime} AND time < {to:DateTime}
GROUP BY ALL
