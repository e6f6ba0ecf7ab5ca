package archive

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // Pacific time must be known on a system without zone files.
)

const nameTimeLayout = "20060102.1504"

var (
	risName = regexp.MustCompile(`^rrc\d\d$`)
	// RouteViews has names such as route-views2, route-views.linx and amsix.ams.
	routeViewsName = regexp.MustCompile(`^(route-views\d*|route-views\d*(\.[a-z0-9-]{1,30}){1,2}|[a-z0-9][a-z0-9-]{0,30}\.[a-z]{3}\d?)$`)
)

// IsCollector reports whether name has the form of a collector's, such as rrc00,
// route-views2 or route-views.linx, in any letter case.
func IsCollector(name string) bool {
	name = strings.ToLower(name)
	return risName.MatchString(name) || routeViewsName.MatchString(name)
}

// collector is the two series of files that one collector publishes.
type collector struct{ dumps, updates series }

// series is files that are named for their time and filed by month.
type series struct {
	kind Kind
	// roots are the places where the months may be, the preferred first.
	roots          []string
	subdir         string
	prefix, suffix string
	period         time.Duration
	// Before slowUntil, files came every slowPeriod.
	slowUntil  time.Time
	slowPeriod time.Duration
	// Before pacificUntil, names and directories were in Pacific time.
	pacificUntil time.Time
}

func (c *Client) collector(name string) (collector, error) {
	if !IsCollector(name) {
		return collector{}, fmt.Errorf("%.60q is not a collector's name; RIS has rrc00 and up, RouteViews such as route-views2 and route-views.linx", name)
	}
	name = strings.ToLower(name)
	if risName.MatchString(name) {
		roots := []string{join(c.cfg.RIS, name)}
		return collector{
			dumps: series{kind: Dump, roots: roots, prefix: "bview.", suffix: ".gz", period: 8 * time.Hour},
			updates: series{kind: Updates, roots: roots, prefix: "updates.", suffix: ".gz", period: 5 * time.Minute,
				slowUntil: date(2003, time.August, 1), slowPeriod: 15 * time.Minute},
		}, nil
	}
	dumps := series{
		kind: Dump, roots: []string{join(c.cfg.RouteViews, name, "bgpdata")}, subdir: "RIBS/", prefix: "rib.", suffix: ".bz2", period: 2 * time.Hour,
		pacificUntil: date(2003, time.February, 3).Add(19 * time.Hour),
	}
	switch name {
	case "route-views2":
		// Its files moved in July 2026, and a mirror may have only one of the places.
		dumps.roots = append(dumps.roots, join(c.cfg.RouteViews, "bgpdata"))
	case "route-views.eqix":
		dumps.pacificUntil = date(2006, time.February, 1).Add(21 * time.Hour)
	}
	updates := dumps
	updates.kind, updates.subdir, updates.prefix, updates.period = Updates, "UPDATES/", "updates.", 15*time.Minute
	return collector{dumps, updates}, nil
}

// pacific is the time zone in which RouteViews first named its files.
var pacific = sync.OnceValue(func() *time.Location {
	zone, _ := time.LoadLocation("America/Los_Angeles") // The zones are built in.
	return zone
})

// wallClock returns what the collector's clock showed at t, as if that were UTC.
func (s series) wallClock(t time.Time) time.Time {
	if !t.Before(s.pacificUntil) {
		return t
	}
	_, offset := t.In(pacific()).Zone()
	return t.Add(time.Duration(offset) * time.Second)
}

// instant is the reverse of wallClock. The clock jumped eight hours, at a time that
// is known only roughly, so a reading within the jump goes to the nearer side.
func (s series) instant(wall time.Time) time.Time {
	if s.pacificUntil.IsZero() || wall.After(s.pacificUntil.Add(-4*time.Hour)) {
		return wall
	}
	return time.Date(wall.Year(), wall.Month(), wall.Day(), wall.Hour(), wall.Minute(), 0, 0, pacific()).UTC()
}

// dirs returns the URLs that the directory of a month may have.
func (s series) dirs(wall time.Time) (urls []string) {
	for _, root := range s.roots {
		urls = append(urls, join(root, wall.Format("2006.01"), s.subdir))
	}
	return urls
}

func (s series) name(wall time.Time) string { return s.prefix + wall.Format(nameTimeLayout) + s.suffix }

// timeOf reads the clock time in a file's name, if the file is of this series.
func (s series) timeOf(name string) (wall time.Time, ok bool) {
	wall, err := time.Parse(nameTimeLayout, strings.TrimSuffix(strings.TrimPrefix(name, s.prefix), s.suffix))
	return wall, err == nil && name == s.name(wall)
}

func (s series) periodAt(t time.Time) time.Duration {
	if t.Before(s.slowUntil) {
		return s.slowPeriod
	}
	return s.period
}

func join(base string, parts ...string) string {
	return strings.TrimRight(base, "/") + "/" + strings.Join(parts, "/")
}

func date(year int, month time.Month, day int) time.Time {
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}

func monthOf(t time.Time) time.Time { return date(t.Year(), t.Month(), 1) }
