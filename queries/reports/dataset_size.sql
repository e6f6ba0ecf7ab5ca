-- The room that a data set takes on this node. A part that data sets share is divided by its rows.
SELECT toInt64(sum(bytes_on_disk * own / rows)) AS bytes
FROM system.parts
INNER JOIN
(
    SELECT _table AS table, _part AS name, count() AS own
    FROM merge(currentDatabase(), '^(routes|routes_shard|peer_log|observation_log|checkpoint_parts|context_parts|incident_log)$')
    WHERE dataset = {dataset:String}
    GROUP BY table, name
) AS shares USING (table, name)
WHERE database = currentDatabase() AND active
