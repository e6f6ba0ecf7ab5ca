package queries_test

import (
	"fmt"
	"strings"

	"github.com/leakscope/leakscope/queries"
)

// A statement's first line says what it answers. To run one, pass it to the
// Query method of a store, with a value for each {name:Type} in it.
func ExampleGet() {
	sql := queries.Get("rib/routes")
	summary, _, _ := strings.Cut(sql, "\n")
	fmt.Println(summary)
	// Output:
	// -- The routes that were held at a moment, in order of prefix. rib/order.sql has the rule.
}
