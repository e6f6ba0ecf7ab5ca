-- A hash of each route that one input held, with its path and without.
WITH concat(toString(toUnixTimestamp(time)), ' ', peer_ip, ' ', prefix, ' ') AS place
SELECT xxh3(concat(place, as_path_text)) AS route, xxh3(place) AS withdrawal
FROM verdicts
WHERE run = {run:UInt64} AND input = {input:UInt32} AND event != 'rescore'
