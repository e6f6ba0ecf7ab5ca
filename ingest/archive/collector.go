package archive

import (
	"fmt"
	"regexp"
	"strings"
	"time"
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
	kind           Kind
	root, subdir   string
	prefix, suffix string
	period         time.Duration
	// Before slowUntil, files came every slowPeriod.
	slowUntil  time.Time
	slowPeriod time.Duration
}

func (c *Client) collector(name string) (collector, error) {
	if !IsCollector(name) {
		return collector{}, fmt.Errorf("%.60q is not a collector's name; RIS has rrc00 and up, RouteViews such as route-views2 and route-views.linx", name)
	}
	name = strings.ToLower(name)
	if risName.MatchString(name) {
		root := join(c.cfg.RIS, name)
		return collector{
			dumps: series{kind: Dump, root: root, prefix: "bview.", suffix: ".gz", period: 8 * time.Hour},
			updates: series{kind: Updates, root: root, prefix: "updates.", suffix: ".gz", period: 5 * time.Minute,
				slowUntil: date(2003, time.August, 1), slowPeriod: 15 * time.Minute},
		}, nil
	}
	root := join(c.cfg.RouteViews, name, "bgpdata")
	if name == "route-views2" {
		root = join(c.cfg.RouteViews, "bgpdata")
	}
	return collector{
		dumps:   series{kind: Dump, root: root, subdir: "RIBS/", prefix: "rib.", suffix: ".bz2", period: 2 * time.Hour},
		updates: series{kind: Updates, root: root, subdir: "UPDATES/", prefix: "updates.", suffix: ".bz2", period: 15 * time.Minute},
	}, nil
}

// dir returns the URL of the directory for the month of t.
func (s series) dir(t time.Time) string { return join(s.root, t.Format("2006.01"), s.subdir) }

func (s series) name(t time.Time) string { return s.prefix + t.Format(nameTimeLayout) + s.suffix }

// timeOf reads the time in a file's name, if the file is of this series.
func (s series) timeOf(name string) (t time.Time, ok bool) {
	t, err := time.Parse(nameTimeLayout, strings.TrimSuffix(strings.TrimPrefix(name, s.prefix), s.suffix))
	return t, err == nil && name == s.name(t)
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
