// Package provenance says what a result was made from: the version, the files and
// the settings. It gives that as the closing section of a report, and as a manifest
// with which someone else can repeat the run and check the result.
package provenance
