-- The data sets, and whether the incidents of each have ever been derived.
SELECT dataset, toBool(dataset IN (SELECT dataset FROM incident_log WHERE id = '')) AS filled
FROM
(
    {{include store/datasets}}
)
