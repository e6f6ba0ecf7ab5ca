-- The rows of routes that were received within a window. This is no statement, but a
-- condition for one. Its last two lines follow from the first, and let whole days be skipped.
if(arrived = 0, time, arrived) >= {from:DateTime} AND if(arrived = 0, time, arrived) < {to:DateTime}
AND (time >= {from:DateTime} OR filed >= toStartOfDay({from:DateTime}))
AND (time < {to:DateTime} OR (filed > 0 AND filed < {to:DateTime}))
