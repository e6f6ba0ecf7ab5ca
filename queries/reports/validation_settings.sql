-- How the newest run of a data set validated routes.
SELECT JSONExtractRaw(settings, 'validation') AS validation
FROM run_log
WHERE dataset = {dataset:String} AND validation != ''
ORDER BY run DESC
LIMIT 1
