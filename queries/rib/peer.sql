-- The fields of the shared column peer. This is no statement: statements include it in their WITH clause.
(row_peer) -> extract(row_peer, '^ip=([^ ]*)') AS ip_in,
(row_peer) -> toUInt32OrZero(extract(row_peer, ' as=([^ ]*)')) AS as_in,
(row_peer) -> extract(row_peer, ' distinguisher=([^ ]*)') AS distinguisher_in,
(row_peer) -> extract(row_peer, ' view=([^ ]*)') AS view_in
