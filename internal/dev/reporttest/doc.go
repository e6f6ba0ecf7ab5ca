// Package reporttest gives the tests of reports and of the console a store that
// holds the generated sample.
package reporttest
