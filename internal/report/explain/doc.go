// Package explain judges one route and says why, in sentences and hop by hop.
// The check command and the web console both show its result.
package explain
