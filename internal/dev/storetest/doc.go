// Package storetest gives tests empty stores on the real engine.
//
// The stores are databases of one engine in the test's process, reached through
// the official client, so a test may have several and may run in parallel. If
// LEAKSCOPE_TEST_SERVER holds the URL of a ClickHouse server, they are made
// there instead, on the cluster in LEAKSCOPE_TEST_CLUSTER if that is set.
//
// A process has one embedded directory open at a time: a test that opens its own
// must not overlap with one that uses this package.
package storetest
