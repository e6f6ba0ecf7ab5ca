// Package problem collects what is wrong with a running daemon.
//
// Whatever is on its [Board] is shown by `leakscope status`, counted in the
// metrics, logged and, unless it is only a warning, sent as an alert.
package problem
