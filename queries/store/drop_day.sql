-- Deletes the routes and peer events of one day of a data set.
-- By default ClickHouse refuses to drop a partition of more than 50 GB.
ALTER TABLE {{shard "routes"}} {{onCluster}} DROP PARTITION ({dataset:String}, {day:String})
SETTINGS max_partition_size_to_drop = 0;

ALTER TABLE peer_log DROP PARTITION ({dataset:String}, {day:String})
SETTINGS max_partition_size_to_drop = 0;
