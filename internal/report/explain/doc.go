// Package explain validates one route and gives the reasons, in sentences and hop by hop.
// The check command and the web console both show its result.
package explain
