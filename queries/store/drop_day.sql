-- Deletes the routes and peer events of one day of a data set.
ALTER TABLE {{shard "routes"}} {{onCluster}} DROP PARTITION ({dataset:String}, {day:String});

ALTER TABLE peer_log DROP PARTITION ({dataset:String}, {day:String});
