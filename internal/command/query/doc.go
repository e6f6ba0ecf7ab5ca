// Package query is the body of "leakscope query". It finds recipes,
// binds the user's parameters, and writes a result in the chosen format.
//
// A recipe is a file queries/recipes/NAME.sql that opens with comments:
//
//	-- What it answers, in one line.
//	-- param NAME (KIND) = DEFAULT: what it means
//
// KIND is prefix, as or number. A parameter without a default is required. The
// parameters dataset, from and to are always bound.
package query
