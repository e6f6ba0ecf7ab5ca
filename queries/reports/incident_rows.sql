-- The rows that belong to an incident. docs/reference/store.md explains the rule.
-- Any row from one of the incident's peers fits better than those from other peers.
SELECT *,
    multiIf(
        {kind:String} = 'hijack' AND origin_as = {suspect:UInt32}, 3,
        {kind:String} = 'leak' AND (leaker_as = {suspect:UInt32}
            OR has(as_path, {suspect:UInt32}) AND (aspa = 'invalid' OR otc = 'leak')), 3,
        has(as_path, {suspect:UInt32}), 2,
        peer_as = {suspect:UInt32} OR startsWith(view, 'out_'), 1,
        0) * if(view = 'loc_rib' OR peer_ip IN {peers:Array(String)}, 4, 1) AS fit
FROM verdicts
WHERE dataset = {dataset:String} AND source IN {sources:Array(String)} AND prefix IN {prefixes:Array(String)}
  AND received >= {from:DateTime} - 60 AND received <= {to:DateTime}
  AND event != 'withdraw' AND distinguisher != 'multicast' AND fit > 0
QUALIFY fit = max(fit) OVER (PARTITION BY prefix)
