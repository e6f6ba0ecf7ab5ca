-- Deletes a partition of a table that every node has whole.
ALTER TABLE {table:Identifier} DROP PARTITION ID {id:String}
SETTINGS max_partition_size_to_drop = 0;
