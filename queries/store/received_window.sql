-- The rows of routes that were received within a window. This is no statement, but a condition
-- for one. An open end is a constant, and costs nothing. The conditions on time and filed follow
-- from those on arrived, and let whole days be skipped.
({from:DateTime} = 0 OR if(arrived = 0, time, arrived) >= {from:DateTime} AND (time >= {from:DateTime} OR filed >= toStartOfDay({from:DateTime})))
AND ({to:DateTime} = 0xffffffff OR if(arrived = 0, time, arrived) < {to:DateTime} AND (time < {to:DateTime} OR (filed > 0 AND filed < {to:DateTime})))
