-- Whether a database has had any migration.
EXISTS TABLE {database:Identifier}.schema_versions
