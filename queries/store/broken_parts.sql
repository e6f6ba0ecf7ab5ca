-- The parts that a server has set aside as damaged, and that loss_log does not
-- know yet. A replica fetches such a part again, after which it is no loss.
SELECT concat(table, '/', name) AS id, replaceOne(table, '_shard', '') AS lost_from
FROM system.detached_parts
WHERE database = currentDatabase() AND startsWith(name, 'broken')
  AND concat(table, '/', name) NOT IN (SELECT id FROM loss_log)
  AND NOT ({replicated:Bool} AND arrayExists(
    p -> ifNull(p.1 = table AND p.2 = partition_id AND p.3 <= min_block_number AND max_block_number <= p.4, false),
    (SELECT groupArray((table, partition_id, min_block_number, max_block_number)) FROM system.parts
     WHERE {replicated:Bool} AND database = currentDatabase() AND active AND rows > 0)))
