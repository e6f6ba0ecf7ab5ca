-- The live run that last wrote an observation of each source.
SELECT source, max(run) AS last_run
FROM observation_log
WHERE dataset = {dataset:String} AND run IN (SELECT run FROM run_log WHERE live)
GROUP BY source
