-- The observations of a data set that overlap a window.
SELECT body
FROM observations
WHERE dataset = {dataset:String} AND start <= {to:DateTime} AND (open OR last >= {from:DateTime})
ORDER BY start, source, key
