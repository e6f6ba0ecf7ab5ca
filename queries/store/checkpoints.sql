-- The committed checkpoints of a data set, newest first.
SELECT id, source, time, fingerprint, parts
FROM checkpoints
WHERE dataset = {dataset:String}
ORDER BY time DESC, run DESC, commit DESC
