// Package inbox receives mail and webhooks on loopback, so that tests can read
// what the program sent.
package inbox
