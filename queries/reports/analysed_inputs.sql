-- A data set's inputs, with the run and the data that each was analysed with.
SELECT run, hash, name, source, fingerprint, first, last, toBool(cut OR damaged > 0) AS damaged
FROM inputs
WHERE dataset = {dataset:String}
ORDER BY source, first, last, hash
SETTINGS prefer_column_name_to_alias = 1
