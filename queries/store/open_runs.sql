-- Runs that have not tidied up after themselves, and whether each has long been silent.
SELECT run, dataset, live, started, version, settings, toBool(updated < now() - {silence:UInt32}) AS silent
FROM runs
WHERE state = 'open'
