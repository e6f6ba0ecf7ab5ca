-- One row if an AS is on the path of any route of a data set, or its origin.
SELECT 1 AS seen
FROM routes
PREWHERE has(as_path, {as:UInt32}) OR origin_as = {as:UInt32}
WHERE dataset = {dataset:String} AND NOT startsWith(states, 'event=withdraw ') AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
LIMIT 1
