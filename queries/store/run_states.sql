-- Each run, and whether it may still write.
SELECT run, dataset, live, toBool(state = 'open') AS open
FROM runs
