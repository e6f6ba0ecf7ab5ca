// Package attrcode holds the numbers of BGP path attributes, for the code that
// reads them and the code that writes them.
package attrcode
