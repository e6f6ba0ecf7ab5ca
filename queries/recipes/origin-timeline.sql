-- Which ASes originated a prefix and its more-specifics, when, and how many peers saw each.
-- param prefix (prefix): the covering prefix
SELECT
    prefix, origin_as, min(time) AS first_seen, max(time) AS last_seen,
    count() AS announcements, uniqExact(source, peer_ip) AS peers
FROM verdicts
WHERE dataset = {dataset:String} AND distinguisher != 'multicast' AND time >= {from:DateTime} AND time < {to:DateTime}
  AND event IN ('dump', 'announce')
  AND prefix_length >= toUInt8(substringIndex({prefix:String}, '/', -1))
  AND isIPAddressInRange(substringIndex(prefix, '/', 1), {prefix:String})
GROUP BY prefix, origin_as
ORDER BY first_seen, prefix, origin_as
