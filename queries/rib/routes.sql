-- The routes that were held at a moment, in order of prefix. rib/order.sql has the rule.
-- Programs may run this one: its parameters and columns are the same in every release.
WITH false AS few_attrs, {{include rib/held}}
