-- The settings of a statement that reads most rows of routes. This is no statement.
-- By default a block has a few thousand rows, and a shared column is parted again for each.
-- Conditions that nearly every row passes are cheapest when worked out for all rows at once.
preferred_block_size_bytes = 0, optimize_move_to_prewhere = 0, short_circuit_function_evaluation = 'disable'
