-- The AS hops that make paths ASPA-invalid, those with the most prefixes first.
-- param limit (number) = 50: the most rows to print
SELECT
    aspa_reason, uniqExact(prefix) AS prefixes, uniqExact(source, peer_ip) AS peers,
    min(time) AS first_seen, argMin(as_path_text, (time, as_path_text)) AS example_path
FROM verdicts
WHERE dataset = {dataset:String} AND distinguisher != 'multicast' AND time >= {from:DateTime} AND time < {to:DateTime}
  AND aspa = 'invalid'
GROUP BY aspa_reason
ORDER BY prefixes DESC, aspa_reason
LIMIT {limit:UInt32}
