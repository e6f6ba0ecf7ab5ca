-- Deletes a data set's rows from a table that every node has whole.
ALTER TABLE {table:Identifier} DELETE WHERE dataset = {dataset:String};
