-- The days of a data set that ended before a time.
SELECT DISTINCT toString(toDate(time)) AS day FROM routes WHERE dataset = {dataset:String} AND time < toStartOfDay({before:DateTime})
UNION DISTINCT
SELECT DISTINCT toString(toDate(time)) AS day FROM peer_log WHERE dataset = {dataset:String} AND time < toStartOfDay({before:DateTime})
