-- A run's last commit, and the last for which it wrote observations.
SELECT
    ifNull((SELECT max(commit) FROM manifest WHERE run = {run:UInt64}), 0) AS committed,
    ifNull((SELECT max(commit) FROM observation_log WHERE run = {run:UInt64}), 0) AS observed
