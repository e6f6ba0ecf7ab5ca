-- The rows of verdicts that belong to an incident, in an order that does not depend on how they are stored.
SELECT * EXCEPT fit
FROM
(
    {{include reports/incident_rows}}
)
ORDER BY time, microsecond, source, peer_ip, distinguisher, view, prefix, path_id, run, seq
