-- The losses that have been neither mended nor accepted.
SELECT * EXCEPT noticed
FROM loss_log
WHERE id NOT IN (SELECT id FROM loss_log WHERE settled)
