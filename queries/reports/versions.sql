-- Two keys for caches. One changes whenever the routes in the store do, and the other whenever its observations do.
WITH (SELECT (count(), sum(run)) FROM manifest) AS commits
SELECT
    toString((commits, (SELECT count() FROM routes))) AS routes,
    toString((commits, (SELECT (count(), sum(cityHash64(key, version))) FROM observation_log))) AS observations
