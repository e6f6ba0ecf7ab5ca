-- Which of two events of a table is the later one, and so decides what it holds.
-- This is no statement: statements include these definitions in their WITH clause.
--
-- A route is its last event whose timestamp and time of receipt are both up to the
-- moment asked for, unless that is a withdrawal, or a reset of its table follows it.
--
-- Within a run, "later" is by arrival, since a router's timestamps can run
-- backwards. Here the route is held at 10:40, although its timestamp is older
-- than that of the Peer Down:
--
--   arrives 10:00   announce, timestamp 10:00
--   arrives 10:20   peer down, timestamp 10:20
--   arrives 10:30   the same route again, timestamp 10:00
--
-- Between runs it is by timestamp, so that days may be analysed in any order,
-- and no event of a live run counts as earlier than the start of that run.

-- arrival_order orders the events of one table and prefix within one run. The
-- low 19 bits of seq count within a second, or if bit 19 is set, across seconds.
(row_seq, row_time) -> bitOr(
    bitShiftLeft(toUInt128(bitShiftRight(row_seq, 19)), 64),
    toUInt128(bitShiftLeft(if(bitTest(row_seq, 19), 0, toUInt64(row_time)), 19) + bitAnd(row_seq, 0x7ffff))
) AS arrival_order,

-- A dump may list a peer as AS0 or AS23456 while its updates have the real AS. They
-- are one table, so table_as is 0 for every row of such an address.
(row_source, row_ip) -> cityHash64(cityHash64(row_source), cityHash64(row_ip)) AS address_hash,
(
    SELECT groupUniqArray(address_hash(source, peer_ip)) FROM peer_log
    WHERE dataset = {dataset:String} AND event = 'dump_start' AND peer_as IN (0, 23456) AND peer_ip NOT IN ('0.0.0.0', '::')
) AS unnumbered,
(row_source, row_ip, row_as) -> if(notEmpty(unnumbered) AND has(unnumbered, address_hash(row_source, row_ip)), toUInt32(0), row_as) AS table_as,

-- Hashing each LowCardinality column by itself costs one hash per distinct value, not per row.
(a_source, an_ip, an_as, a_distinguisher, a_view) -> cityHash64(address_hash(a_source, an_ip), an_as, cityHash64(a_distinguisher), cityHash64(a_view)) AS table_hash,

-- run_order orders events of different runs. Apply it to each run's last event.
-- It is one number, which is much faster to compare than a tuple.
(SELECT mapFromArrays(groupArray(run), groupArray(started)) FROM run_log WHERE live AND dataset = {dataset:String}) AS live_starts,
(row_run, row_time) -> bitShiftLeft(toUInt128(toUInt32(greatest(row_time, live_starts[row_run]))), 64) + row_run AS run_order,

-- seq counts for each AS by itself. So the rows of such a dump are ordered as if
-- they were a run of their own, which goes first within a second.
(row_run, row_as) -> (row_run, row_as NOT IN (0, 23456)) AS run_of,
(row_key, key_time) -> bitShiftLeft(run_order(row_key.1, key_time), 1) + row_key.2 AS run_key_order,

(row_prefix) -> if(position(row_prefix, ':') = 0, 'IPv4', 'IPv6') AS family_of,

{{include rib/resets}},

-- reset_follows says whether a reset removes a route of its table and family. Each is given as (run_of, seq, time).
(a_reset, a_route) -> if(a_reset.1 = a_route.1,
    a_reset.2 > a_route.2,
    run_key_order(a_reset.1, a_reset.3) > run_key_order(a_route.1, a_route.3)
) AS reset_follows
