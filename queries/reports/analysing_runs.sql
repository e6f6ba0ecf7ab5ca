-- The runs whose rows a data set shows, with the version and the settings of each.
SELECT DISTINCT run, live, version, settings
FROM run_log
WHERE dataset = {dataset:String} AND (live OR run IN (SELECT run FROM inputs))
ORDER BY run
