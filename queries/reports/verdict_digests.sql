-- For each source, the number of its rows and a digest of their routes and verdicts.
-- A sum does not depend on the order of the rows. Manifests hold these digests, so
-- other columns or another function need a new version of the manifest.
SELECT
    source,
    count() AS rows,
    lower(leftPad(hex(sum(cityHash64(
        toUInt32(time), microsecond, prefix, path_id, as_path, origin_as,
        cityHash64(peer), cityHash64(states), cityHash64(blame)
    ))), 16, '0')) AS digest
FROM routes
WHERE dataset = {dataset:String} AND (run, input) GLOBAL IN (SELECT run, input FROM visible_inputs)
GROUP BY source
ORDER BY source
