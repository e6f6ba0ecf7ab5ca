-- Deletes the rows of some inputs of a run.
ALTER TABLE {{shard "routes"}} {{onCluster}} DELETE WHERE run = {run:UInt64} AND has({inputs:Array(UInt32)}, input);

ALTER TABLE peer_log DELETE WHERE run = {run:UInt64} AND has({inputs:Array(UInt32)}, input);
