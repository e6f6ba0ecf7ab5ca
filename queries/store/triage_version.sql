-- A key that changes whenever the triage of a data set does, and is empty while there is none.
SELECT if(count() = 0, '', lower(hex(sum(cityHash64(id))))) AS version
FROM triage_log
WHERE dataset = {dataset:String}
