-- The neighbours to which an AS announced routes, with counts of its own and of transit prefixes.
-- param as (as): the AS whose neighbours are listed
WITH arrayCompact(as_path) AS hops, indexOf(hops, {as:UInt32}) AS position_in_path
SELECT
    hops[position_in_path - 1] AS neighbor_as,
    uniqExactIf(prefix, origin_as = {as:UInt32}) AS own_prefixes,
    uniqExactIf(prefix, origin_as != {as:UInt32}) AS transit_prefixes,
    uniqExact(source, peer_ip) AS peers, min(time) AS first_seen, max(time) AS last_seen
FROM verdicts
WHERE dataset = {dataset:String} AND distinguisher != 'multicast' AND time >= {from:DateTime} AND time < {to:DateTime}
  AND event IN ('dump', 'announce') AND has(as_path, {as:UInt32}) AND position_in_path > 1 AND NOT has(as_set, {as:UInt32})
GROUP BY neighbor_as
ORDER BY own_prefixes + transit_prefixes DESC, neighbor_as
