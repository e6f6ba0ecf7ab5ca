// Package testenv finds what tests need from outside the repository. Where it
// is missing a test is skipped with a reason, except in CI, where it fails.
package testenv
