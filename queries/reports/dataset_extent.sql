-- The time, sources, rows and files of a data set.
SELECT
    minOrNull(time) AS first,
    maxOrNull(time) AS last,
    arraySort(groupUniqArray(source)) AS sources,
    count() AS rows,
    ifNull((SELECT uniqExact(name) FROM inputs WHERE dataset = {dataset:String}), 0) AS files
FROM routes
WHERE dataset = {dataset:String} AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
