-- The data sets and dates whose context data is in some parts.
SELECT _part AS part, groupUniqArray(dataset) AS datasets, toUInt32(min(time)) AS first, toUInt32(max(time)) AS last
FROM {database:Identifier}.{table:Identifier}
WHERE _part IN {parts:Array(String)}
GROUP BY part
