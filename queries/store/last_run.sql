-- The highest run number so far.
SELECT max(run) AS run
FROM run_log
