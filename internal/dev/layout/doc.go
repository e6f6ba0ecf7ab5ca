// Package layout has only tests. They keep the source in the shape that
// docs/dev/architecture.md describes: imports run one way, and the head of an
// if or switch hides no statement.
package layout
