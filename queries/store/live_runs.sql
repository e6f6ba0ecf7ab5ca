-- The live runs of a data set, and whether the last heartbeat of each is within a number of seconds.
SELECT run, started, updated, toBool(state = 'open') AS open, toBool(updated >= now() - {silence:UInt32}) AS recent
FROM runs
WHERE dataset = {dataset:String} AND live
ORDER BY run
