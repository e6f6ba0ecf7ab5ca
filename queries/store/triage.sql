-- What operators have decided about a data set, in order.
SELECT *
FROM triage_log
WHERE dataset = {dataset:String}
ORDER BY sequence, time, id
LIMIT 1 BY id
