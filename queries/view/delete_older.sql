-- Deletes the rows that a new base hides.
ALTER TABLE incident_log DELETE WHERE dataset = {dataset:String} AND base < {base:UInt64}
SETTINGS mutations_sync = 1
