-- One row if a window holds part of a table dump, else none.
-- No route is read if the manifest shows that no file had a dump and no run was live.
SELECT time
FROM routes
WHERE dataset = {dataset:String} AND {{include store/received_window}}
  AND startsWith(states, 'event=dump ')
  AND (SELECT count() FROM inputs WHERE dataset = {dataset:String} AND dumped > 0) + (SELECT count() FROM run_log WHERE live) > 0
  AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
LIMIT 1
