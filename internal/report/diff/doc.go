// Package diff compares the incidents of two data sets: which are the same event,
// which came, went or changed, and why.
package diff
