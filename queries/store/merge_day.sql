-- Merges the parts of one day of routes.
OPTIMIZE TABLE routes PARTITION ID {id:String} FINAL;
