-- Deletes the rows of some inputs of a run.
ALTER TABLE {{shard "routes"}} {{onCluster}} DELETE WHERE run = {run:UInt64} AND has({inputs:Array(UInt32)}, input);

-- No row can have this day. Dropping a partition is what frees the disk at once;
-- the engine would wait for longer than most commands run.
ALTER TABLE {{shard "routes"}} {{onCluster}} DROP PARTITION ('', '2149-01-01');

ALTER TABLE peer_log DELETE WHERE run = {run:UInt64} AND has({inputs:Array(UInt32)}, input);
