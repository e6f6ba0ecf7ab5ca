// Package query is the work of the command of that name: it finds recipes,
// binds the user's parameters, and writes a result in the chosen format.
//
// A recipe is a file queries/recipes/NAME.sql that opens with comments:
//
//	-- What it answers, in one line.
//	-- param NAME (KIND) = DEFAULT: what it means
//
// A parameter without a default is required. KIND may be left out; prefix and as
// make a value read as it is everywhere else on the command line. The parameters
// dataset, from and to are always bound.
package query
