-- The affected incidents without their observations.
SELECT * EXCEPT observation_keys
FROM
(
    {{include view/affected}}
)
