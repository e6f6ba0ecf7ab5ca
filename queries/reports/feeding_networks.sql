-- The ASes of the peers that sent routes within a window, by source, day and family.
-- Of a large data set it reads three ranges of the primary key, about a twentieth of the rows. They hold
-- space from all over the world, so a peer that they miss has sent too little to be a witness of much.
SELECT
    source, day, ipv6,
    groupUniqArray(toUInt32OrZero(extract(peer, ' as=([^ ]*)'))) AS networks
FROM
(
    SELECT DISTINCT source, toStartOfDay(if(arrived = 0, time, arrived)) AS day, toBool(position(prefix, ':') != 0) AS ipv6, peer
    FROM routes
    WHERE dataset = {dataset:String} AND {{include store/received_window}}
      AND ((SELECT count() FROM routes WHERE dataset = {dataset:String}) <= {all_up_to:UInt64}
           OR startsWith(prefix, '185.1') OR startsWith(prefix, '192.') OR startsWith(prefix, '2001:'))
      AND NOT startsWith(states, 'event=withdraw ')
      AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
)
GROUP BY source, day, ipv6
