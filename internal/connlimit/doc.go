// Package connlimit keeps the clients of a listener from using up the process's
// file descriptors, or each other's places.
//
// A listener has a fixed number of places. When all are taken, a connection that
// is keeping us waiting is closed to make room for the new one.
package connlimit
