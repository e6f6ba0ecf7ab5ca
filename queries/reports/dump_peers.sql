-- A few of the ASes that gave a table dump of one family within a window, in a file that is whole.
SELECT DISTINCT extract(peer, ' as=([^ ]*)') AS peer_as
FROM routes
PREWHERE startsWith(states, 'event=dump ')
WHERE dataset = {dataset:String} AND {{include store/received_window}}
  AND (position(prefix, ':') != 0) = {ipv6:Bool} AND position(peer, ' distinguisher=multicast ') = 0
  AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
  AND (run, input) GLOBAL NOT IN (SELECT run, input FROM manifest WHERE dataset = {dataset:String} AND cut)
LIMIT {limit:UInt32}
