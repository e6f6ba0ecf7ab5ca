-- As rib/routes, but with zeros for the attributes that a list of routes does not show.
-- They are slow to read and sort even if absent.
WITH true AS few_attrs, {{include rib/held}}
