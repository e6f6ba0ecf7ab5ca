-- The data sets whose drop has begun and not ended.
SELECT DISTINCT dataset FROM run_log WHERE settings = 'drop'
