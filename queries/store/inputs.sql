-- The committed inputs of a data set.
SELECT *
FROM inputs
WHERE dataset = {dataset:String}
ORDER BY first, hash
