-- The routes of a window whose path names no origin and does not end in an AS_SET, such as a router's own.
SELECT DISTINCT prefix, source, peer
FROM routes
PREWHERE origin_as = 0 AND NOT startsWith(states, 'event=withdraw ')
WHERE dataset = {dataset:String} AND {{include store/received_window}}
  AND NOT endsWith(segments, '}') AND position(peer, ' distinguisher=multicast ') = 0
  AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
LIMIT {limit:UInt32}
SETTINGS {{include store/scan_settings}}
