-- When a live run received its last route within a window, or 1970 if it received none.
SELECT max(if(arrived = 0, time, arrived)) AS received
FROM routes
WHERE dataset = {dataset:String} AND run = {run:UInt64} AND {{include store/received_window}}
