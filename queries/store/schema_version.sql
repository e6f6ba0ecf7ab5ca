-- The last migration that was completed, and the cluster that it was made for.
SELECT max(version) AS version, max(cluster) AS cluster
FROM schema_versions
