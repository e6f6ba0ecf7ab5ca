-- Checkpoints beyond the few last written for their source, and those of a finished run that are not visible.
SELECT id
FROM checkpoints
WHERE dataset = {dataset:String}
ORDER BY run DESC, commit DESC
LIMIT {keep:UInt32}, 1000000 BY source
UNION ALL
SELECT DISTINCT id
FROM checkpoint_parts
WHERE dataset = {dataset:String}
  AND (run = {finished:UInt64} OR run IN (SELECT run FROM run_log WHERE state = 'closed'))
  AND (run, commit) NOT IN (SELECT run, commit FROM visible_commits)
