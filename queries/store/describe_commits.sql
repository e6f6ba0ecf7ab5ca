-- The commits whose rows are in some parts of observation_log or checkpoint_parts.
SELECT part, groupUniqArray(dataset) AS datasets,
    min(run) AS first_run, argMin(low, run) AS first_number, max(run) AS last_run, argMax(high, run) AS last_number,
    toUInt32(min(began)) AS first, toUInt32(max(ended)) AS last
FROM
(
    SELECT _part AS part, any(dataset) AS dataset, run, min(commit) AS low, max(commit) AS high,
        min({first:Identifier}) AS began, max({last:Identifier}) AS ended
    FROM {database:Identifier}.{table:Identifier}
    WHERE _part IN {parts:Array(String)}
    GROUP BY part, run
)
GROUP BY part
