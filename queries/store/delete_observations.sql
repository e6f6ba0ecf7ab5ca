-- Deletes the observations that a run wrote after its last commit.
ALTER TABLE observation_log DELETE WHERE run = {run:UInt64} AND commit > {commit:UInt32};
