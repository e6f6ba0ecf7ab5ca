-- How many rows of a data set within a window have each combination of event and states.
-- It groups by the one column states and splits that afterwards, since grouping by several columns is slow.
SELECT
    extract(states, '^event=([^ ]*)') AS event,
    extract(states, ' rov=([^ ]*)') AS rov,
    extract(states, ' aspa=([^ ]*)') AS aspa,
    extract(states, ' spl=([^ ]*)') AS spl,
    extract(states, ' otc=([^ ]*)') AS otc,
    extract(states, ' snapshot=(.*)') AS snapshot,
    CAST(extract(states, ' anachronistic=([^ ]*)') = 'true', 'Bool') AS anachronistic,
    CAST(rov = 'invalid' OR spl = 'invalid' OR aspa IN ('invalid', 'unverifiable'), 'Bool') AS ineligible,
    count() AS rows,
    countIf(toUInt32OrZero(extract(blame, '^leaker=([^ ]*)')) != 0) AS valleys
FROM routes
WHERE dataset = {dataset:String} AND {{include store/received_window}}
  AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
GROUP BY states
SETTINGS {{include store/scan_settings}}
