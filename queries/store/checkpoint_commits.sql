-- The commit of each checkpoint.
SELECT id, run, commit
FROM checkpoints
