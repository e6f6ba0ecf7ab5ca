-- The days under which a data set's routes and peer events are filed.
SELECT DISTINCT toString(toDate(if(filed = 0, time, filed))) AS day FROM routes WHERE dataset = {dataset:String}
UNION DISTINCT
SELECT DISTINCT toString(toDate(if(filed = 0, time, filed))) AS day FROM peer_log WHERE dataset = {dataset:String}
