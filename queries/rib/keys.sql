-- The columns by which rib/last.sql puts the rows of routes in order. This is no statement, but part of a SELECT list.
CAST(as_in(peer), 'UInt32') AS peer_as, run_of(run, peer_as) AS run_key,
table_hash(source, ip_in(peer), table_as(source, ip_in(peer), peer_as), distinguisher_in(peer), view_in(peer)) AS table_key,
cityHash64(prefix) AS prefix_key,
cityHash64(table_key, path_id) AS path_key,
cityHash64(path_key, run_key) AS path_run_key,
arrival_order(seq, time) AS arrival
