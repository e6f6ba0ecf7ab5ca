-- The committed inputs of all data sets, in order of time.
SELECT dataset, run, commit, input, name, source, first, last
FROM inputs
ORDER BY first, last, run, input
