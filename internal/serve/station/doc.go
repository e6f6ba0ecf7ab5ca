// Package station makes the TCP and TLS connections of a BMP monitoring station.
// A [Listener] accepts the routers that connect to it, and [Dial] connects to a
// router that is passive. The package does not parse BMP.
package station
