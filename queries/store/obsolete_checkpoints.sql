-- Checkpoints beyond the few last written for their source, and those of a finished run that are not visible.
SELECT id
FROM
(
    SELECT id, run, visible, row_number() OVER (PARTITION BY source, visible ORDER BY run DESC, commit DESC) AS age
    FROM
    (
        SELECT DISTINCT id, source, run, commit, (run, commit) IN (SELECT run, commit FROM visible_commits) AS visible
        FROM checkpoint_parts
        WHERE dataset = {dataset:String}
    )
)
WHERE if(visible, age > {keep:UInt32}, run = {finished:UInt64} OR run IN (SELECT run FROM run_log WHERE state = 'closed'))
