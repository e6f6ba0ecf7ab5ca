-- When the first and the last route of a data set were received.
SELECT minOrNull(if(arrived = 0, time, arrived)) AS `from`, maxOrNull(if(arrived = 0, time, arrived)) AS `to`
FROM routes
WHERE dataset = {dataset:String} AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
