-- The stored incidents that are open, overlap one of some periods or have one of some suspects, and all that have one cause with them.
SELECT id, digest, lead_id, score, peers, prefix_count, ignored, observation_keys
FROM incident_log FINAL
WHERE dataset = {dataset:String} AND base = {base:UInt64} AND id != '' AND NOT gone AND lead_id IN
(
    SELECT lead_id
    FROM incident_log FINAL
    WHERE dataset = {dataset:String} AND base = {base:UInt64} AND NOT gone
      AND (suspect_as IN {suspects:Array(UInt32)}
        OR arrayExists((begins, ends) -> start <= ends AND observed_until >= begins, {begins:Array(DateTime)}, {ends:Array(DateTime)}))
)
