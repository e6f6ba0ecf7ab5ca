-- How many rows of routes a data set has, and the oldest. Neither needs a row to be read.
SELECT count() AS rows, toUnixTimestamp(min(time)) AS oldest
FROM routes
WHERE dataset = {dataset:String}
