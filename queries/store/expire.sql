-- Deletes observations that ended before a day, and context data that a newer version had replaced by then.
ALTER TABLE observation_log DELETE
WHERE dataset = {dataset:String} AND (source, key) IN
(
    SELECT source, key
    FROM {{database}}.observation_log
    WHERE dataset = {dataset:String}
    GROUP BY source, key
    HAVING max(last) < {before:DateTime} AND NOT argMax(open, (run, commit, version))
);

ALTER TABLE context_parts DELETE
WHERE dataset = {dataset:String} AND time < {before:DateTime} AND (kind, time) NOT IN
(
    SELECT kind, max(time)
    FROM {{database}}.context_parts
    WHERE dataset = {dataset:String} AND time < {before:DateTime}
    GROUP BY kind
);
