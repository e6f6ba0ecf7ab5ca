-- The distinct routes of an incident, by prefix and in order of arrival.
-- sender and receiver are the suspect's neighbours: those that the verdict names, or else those on
-- the path, as for every route of a surge.
-- A router sends its Adj-RIB-Out to the peer. Either is 0 if the route does not show it.
--
-- internal/report/study/footprint.go reads the columns by their order and types.
WITH
    arrayCompact(as_path) AS compact,
    toInt64(indexOf(compact, {suspect:UInt32})) AS place,
    {kind:String} = 'leak' AND leaker_as = {suspect:UInt32} AS named
SELECT
    CAST(prefix, 'String') AS route_prefix,
    toLowCardinality(if(view = 'loc_rib', '', concat(peer_ip, ' ', toString(peer_as)))) AS peer,
    if(place > 0 AND empty(as_set), compact, []) AS hops,
    origin_as,
    toUInt32(multiIf(named, from_as, place > 0 OR startsWith(view, 'out_'), compact[place + 1], 0)) AS sender,
    toUInt32(multiIf(named AND to_as != 0, to_as, place > 1, compact[place - 1], startsWith(view, 'out_'), peer_as, 0)) AS receiver,
    toUInt32(min(received)) AS first
FROM
(
    {{include reports/incident_rows}}
)
GROUP BY route_prefix, peer, hops, origin_as, sender, receiver
ORDER BY route_prefix, first
