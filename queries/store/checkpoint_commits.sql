-- The commit of each checkpoint of any data set, the first written first.
SELECT DISTINCT id, run, commit, toBool((run, commit) IN (SELECT run, commit FROM visible_commits)) AS visible
FROM checkpoint_parts
ORDER BY run, commit
