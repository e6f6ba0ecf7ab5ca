// Package station makes the connections of a BMP monitoring station: it admits
// routers that call, and calls those that wait. It knows nothing of what they say.
package station
