-- Every table entry, announcement, withdrawal and change of verdict for one prefix, in time order.
-- param prefix (prefix): the exact prefix
SELECT time, source, peer_ip, peer_as, event, as_path_text AS as_path, rov, aspa
FROM verdicts
WHERE dataset = {dataset:String} AND distinguisher != 'multicast' AND time >= {from:DateTime} AND time < {to:DateTime}
  AND prefix = {prefix:String}
ORDER BY time, source, peer_ip, run, seq
