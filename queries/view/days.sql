-- A hash for each day, which changes with the day's files and with the observations that began or last changed in it.
SELECT toUnixTimestamp(toStartOfDay(entry.1)) AS day, sum(entry.2) AS hash
FROM
(
    SELECT arrayJoin([(newest.1, cityHash64(source, key)), (newest.2, cityHash64(source, key, revision))]) AS entry
    FROM
    (
        SELECT source, key, max((run, commit, version)) AS revision, argMax((start, last), (run, commit, version)) AS newest
        FROM observation_log
        WHERE dataset = {dataset:String} AND (run, commit) IN (SELECT run, commit FROM visible_commits)
        GROUP BY source, key
    )
    UNION ALL
    SELECT (first, cityHash64(run, input)) AS entry
    FROM inputs
    WHERE dataset = {dataset:String} AND last > 0
)
GROUP BY day
