-- A data set's last refresh of the view incidents, with the count and the sum of the rows that are there.
SELECT
    base, max(generation) AS last_generation, anyIf(derived_from, id = '') AS derived,
    countIf(id != '' AND NOT gone) AS shown, sum(digest) AS sum,
    (SELECT count() FROM incident_log WHERE dataset = {dataset:String}) AS stored
FROM incident_log FINAL
WHERE dataset = {dataset:String}
GROUP BY base
ORDER BY base DESC
LIMIT 1
