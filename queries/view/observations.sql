-- The observations that are open or have changed since a time, and those of the affected incidents.
SELECT base64Encode(body) AS encoded
FROM observations
WHERE dataset = {dataset:String} AND (open OR last >= {since:DateTime} OR key IN
(
    SELECT arrayJoin(observation_keys)
    FROM
    (
        {{include view/affected}}
    )
))
ORDER BY start, source, key
