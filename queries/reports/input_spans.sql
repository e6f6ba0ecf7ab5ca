-- The times that a data set's files cover, for those that end at a moment or later.
SELECT source, run, first, last
FROM inputs
WHERE dataset = {dataset:String} AND last >= {from:DateTime} AND last > 0
ORDER BY last, run
