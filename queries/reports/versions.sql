-- Two texts, of which one changes whenever the routes of the store do and the other with its observations.
WITH (SELECT count() FROM manifest) AS commits
SELECT
    toString((commits, (SELECT count() FROM routes))) AS routes,
    toString((commits, (SELECT (count(), sum(cityHash64(key, version))) FROM observation_log))) AS observations
