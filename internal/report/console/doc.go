// Package console is the read-only web interface to a store.
//
// Each view has a page and, under /api/v1, the same data as JSON. Pages are
// built from the blocks that the HTML reports use and are rendered on the
// server; everything that they load is embedded in the binary.
package console
