-- The days of a data set that ended before a time, as its partitions have them.
SELECT DISTINCT toString(toDate(if(filed = 0, time, filed))) AS day
FROM routes
WHERE dataset = {dataset:String} AND toDate(if(filed = 0, time, filed)) < toDate({before:DateTime('UTC')})
UNION DISTINCT
SELECT DISTINCT toString(toDate(if(filed = 0, time, filed))) AS day
FROM peer_log
WHERE dataset = {dataset:String} AND toDate(if(filed = 0, time, filed)) < toDate({before:DateTime('UTC')})
