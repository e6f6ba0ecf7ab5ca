-- Whether a run has been closed.
SELECT toBool(count()) AS closed
FROM run_log
WHERE run = {run:UInt64} AND state = 'closed'
