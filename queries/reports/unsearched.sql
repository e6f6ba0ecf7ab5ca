-- The number of files within a window that were analysed with --no-detect.
SELECT count() AS files
FROM inputs
WHERE dataset = {dataset:String} AND first < {to:DateTime} AND last >= {from:DateTime}
  AND run IN (SELECT run FROM run_log WHERE JSONExtractRaw(settings, 'detection') = 'null')
