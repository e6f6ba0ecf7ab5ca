-- The data sets that hold anything.
SELECT DISTINCT dataset
FROM run_log
WHERE live OR run IN (SELECT run FROM manifest)
ORDER BY dataset
