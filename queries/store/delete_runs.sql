-- Deletes a data set's runs, or else the marks of its drop.
ALTER TABLE run_log DELETE WHERE dataset = {dataset:String} AND (settings = 'drop') = {marks:Bool};
