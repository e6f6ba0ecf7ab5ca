-- Deletes a checkpoint.
ALTER TABLE checkpoint_parts DROP PARTITION {id:String};
