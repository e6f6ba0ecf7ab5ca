-- The settings of a data set's last writer. Their text is left out if they have a known hash.
SELECT number, hash, if(hash = {known:String}, '', settings) AS text
FROM incident_settings
WHERE dataset = {dataset:String}
ORDER BY number DESC
LIMIT 1
