-- The checkpoints that are no longer needed. A source keeps the few that were written last, so that
-- a backfill can go on, and the few that are latest in the data, so that its next file can.
-- A finished run keeps none that is not visible.
SELECT id
FROM
(
    SELECT
        id, run, visible,
        row_number() OVER (PARTITION BY source, visible ORDER BY run DESC, commit DESC) AS by_writing,
        row_number() OVER (PARTITION BY source, visible, fingerprint ORDER BY time DESC, run DESC, commit DESC) AS by_data
    FROM
    (
        SELECT DISTINCT id, source, fingerprint, time, run, commit, (run, commit) IN (SELECT run, commit FROM visible_commits) AS visible
        FROM checkpoint_parts
        WHERE dataset = {dataset:String}
    )
)
WHERE if(visible,
    by_writing > {keep:UInt32} AND by_data > {keep:UInt32},
    run = {finished:UInt64} OR run IN (SELECT run FROM run_log WHERE state = 'closed'))
