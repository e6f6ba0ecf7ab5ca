-- The inputs of which a run has written rows that it never committed.
SELECT run, groupArray(input) AS inputs
FROM
(
    SELECT DISTINCT run, input FROM routes WHERE dataset = {dataset:String} AND run = {run:UInt64}
    UNION DISTINCT
    SELECT DISTINCT run, input FROM peer_log WHERE dataset = {dataset:String} AND run = {run:UInt64}
)
WHERE input NOT IN (SELECT input FROM manifest WHERE run = {run:UInt64} AND hash != '')
GROUP BY run
