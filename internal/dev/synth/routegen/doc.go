// Package routegen draws random updates for property tests of the formats that
// carry them.
package routegen
