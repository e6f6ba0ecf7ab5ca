package console

import (
	"net/http"
	"strconv"
	"time"
)

// The seconds between two refreshes. Without a script the whole page is loaded again, which disturbs the reader more.
const (
	scriptRefresh = 10
	plainRefresh  = 30
	maxRefresh    = 3600
)

// refresh says how a live page keeps itself up to date.
type refresh struct {
	// Seconds is for the script, and PlainSeconds for a browser without one. Either is 0 for never.
	Seconds, PlainSeconds int
	// Toggle is the address of the same page paused, or if it is paused, resumed.
	Toggle string
}

// refreshOf returns nil if a request asks for a time that is past. The parameter
// refresh is a number of seconds or "off", and anything else is ignored.
func refreshOf(r *http.Request) *refresh {
	p, now := paramsOf(&request{Request: r}), time.Now().Truncate(time.Second)
	for _, end := range []time.Time{p.window().To, p.time("at")} {
		if !end.IsZero() && end.Before(now) {
			return nil
		}
	}
	toggle := func(value string) string {
		values := r.URL.Query()
		values.Del("refresh")
		if value != "" {
			values.Set("refresh", value)
		}
		return "?" + values.Encode()
	}
	seconds, err := strconv.Atoi(p.Get("refresh"))
	switch {
	case p.Get("refresh") == "off", err == nil && seconds == 0:
		return &refresh{Toggle: toggle("")}
	case err == nil && seconds > 0:
		return &refresh{min(seconds, maxRefresh), min(seconds, maxRefresh), toggle("off")}
	}
	return &refresh{scriptRefresh, plainRefresh, toggle("off")}
}
