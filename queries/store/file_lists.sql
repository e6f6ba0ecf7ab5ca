-- The files that a data set's context data and watch lists were last read from.
SELECT kind, id, time, files, drop_expired
FROM file_log
WHERE dataset = {dataset:String}
ORDER BY kind, time, id, recorded DESC
LIMIT 1 BY kind, time, id
SETTINGS output_format_json_named_tuples_as_objects = 1
