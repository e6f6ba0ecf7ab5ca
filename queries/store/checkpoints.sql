-- All checkpoints of a data set, the last written first. One that is not visible is abandoned if its run has finished.
SELECT
    id, source, time, fingerprint, toUInt32(uniqExact(part)) AS parts,
    toBool((run, commit) IN (SELECT run, commit FROM visible_commits)) AS visible,
    toBool(run = {finished:UInt64} OR run IN (SELECT run FROM run_log WHERE state = 'closed')) AS finished
FROM checkpoint_parts
WHERE dataset = {dataset:String}
GROUP BY id, source, time, fingerprint, run, commit
ORDER BY run DESC, commit DESC, id DESC
