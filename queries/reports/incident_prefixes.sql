-- How many of an incident's prefixes have a row.
SELECT uniqExact(prefix) AS prefixes
FROM
(
    {{include reports/incident_rows}}
)
