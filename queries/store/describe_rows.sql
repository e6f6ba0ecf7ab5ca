-- The inputs and the day whose rows are in some parts of routes or peer_log.
SELECT part, groupUniqArray(dataset) AS datasets,
    min(run) AS first_run, argMin(low, run) AS first_number, max(run) AS last_run, argMax(high, run) AS last_number,
    toUInt32(min(began)) AS first, toUInt32(max(ended)) AS last
FROM
(
    SELECT _part AS part, any(dataset) AS dataset, run, min(input) AS low, max(input) AS high,
        toDateTime(any(_partition_value.2)) AS began, began + 86399 AS ended
    FROM {database:Identifier}.{table:Identifier}
    WHERE _part IN {parts:Array(String)}
    GROUP BY part, run
)
GROUP BY part
