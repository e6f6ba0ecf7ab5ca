-- Each run of a data set, whether it marks a drop, and whether its last heartbeat is within a number of seconds.
SELECT run, live, toBool(state = 'open') AS open, toBool(settings = 'drop') AS mark,
    toBool(updated >= now() - if(live, {live_silence:UInt32}, {silence:UInt32})) AS recent
FROM runs
WHERE dataset = {dataset:String}
