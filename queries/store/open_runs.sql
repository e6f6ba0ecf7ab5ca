-- Runs that have not been closed, and whether the last heartbeat of each is older than a number of seconds.
SELECT run, dataset, live, started, updated, version, settings, toBool(updated < now() - {silence:UInt32}) AS silent
FROM runs
WHERE state = 'open'
