-- For each earlier run of a data set, the inputs that a run has replaced.
SELECT run, groupArray(input) AS inputs
FROM manifest
WHERE dataset = {dataset:String} AND hash != ''
  AND (run, input) NOT IN (SELECT run, input FROM inputs)
  AND hash IN (SELECT arrayJoin(arrayPushBack(replaces, hash)) FROM manifest WHERE run = {run:UInt64})
GROUP BY run
