-- Updates per interval, with how many failed an RPKI check (ineligible) or had a valley.
-- param minutes (number) = 60: the length of each interval
SELECT
    toStartOfInterval(time, toIntervalMinute(greatest({minutes:UInt32}, 1))) AS start,
    countIf(event = 'announce') AS announcements, countIf(event = 'withdraw') AS withdrawals,
    countIf(NOT eligible) AS ineligible, countIf(valley) AS valleys
FROM verdicts
WHERE dataset = {dataset:String} AND distinguisher != 'multicast' AND time >= {from:DateTime} AND time < {to:DateTime}
  AND event IN ('announce', 'withdraw')
GROUP BY start
ORDER BY start
