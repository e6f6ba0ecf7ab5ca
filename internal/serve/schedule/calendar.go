package schedule

import (
	"fmt"
	"strings"
	"time"
	_ "time/tzdata" // Containers often have no zone files.

	"github.com/robfig/cron/v3"
)

// longestGap exceeds the time between any two runs. A run on 29 February can be
// eight years from the next.
const longestGap = 9 * 366 * 24 * time.Hour

// Calendar is the series of times that a cron expression names in a time zone.
type Calendar struct {
	zone *time.Location
	// Either spec or every is set.
	spec  *cron.SpecSchedule
	every time.Duration
}

// ParseCalendar reads five cron fields, six with seconds in front, or a word
// such as @daily or "@every 6h". An empty zone is UTC.
func ParseCalendar(expression, zone string) (Calendar, error) {
	location, err := time.LoadLocation(zone)
	if err != nil {
		return Calendar{}, fmt.Errorf("timezone %.60q is not known; use a name such as Europe/London or UTC", zone)
	}
	expression = strings.TrimSpace(expression)
	if strings.Contains(expression, "TZ=") {
		return Calendar{}, fmt.Errorf("cron %.60q names a time zone; put that under timezone", expression)
	}
	parser := cron.NewParser(cron.SecondOptional | cron.Minute | cron.Hour | cron.Dom | cron.Month | cron.Dow | cron.Descriptor)
	parsed, err := parser.Parse(sundayAsZero(expression))
	if err != nil {
		return Calendar{}, fmt.Errorf(`cron %.60q: %w; "0 7 * * *" is every day at 07:00`, expression, err)
	}
	c := Calendar{zone: location}
	switch s := parsed.(type) {
	case cron.ConstantDelaySchedule:
		c.every = s.Delay
	case *cron.SpecSchedule:
		c.spec = s
	}
	if c.Next(time.Unix(0, 0)).IsZero() {
		return Calendar{}, fmt.Errorf("cron %.60q names a day that never comes; check its day of the month and its month", expression)
	}
	return c, nil
}

// sundayAsZero rewrites the weekday 7, which crontabs allow and the parser does not.
func sundayAsZero(expression string) string {
	fields := strings.Fields(expression)
	if len(fields) < 5 {
		return expression
	}
	days := strings.Split(fields[len(fields)-1], ",")
	for i, day := range days {
		switch {
		case day == "7":
			days[i] = "0"
		case strings.HasSuffix(day, "-7"):
			days[i] = strings.TrimSuffix(day, "-7") + "-6,0"
		}
	}
	fields[len(fields)-1] = strings.Join(days, ",")
	return strings.Join(fields, " ")
}

// Next returns the first run after t, in UTC. As in cron, a run at a set hour
// happens once on the day when that hour is skipped or repeated.
func (c Calendar) Next(t time.Time) time.Time {
	const everyHour = 1<<24 - 1
	if c.spec == nil {
		return t.Truncate(c.every).Add(c.every).UTC()
	}
	if c.spec.Hour&everyHour == everyHour {
		return c.spec.Next(t.In(c.zone)).UTC()
	}
	// UTC has no daylight saving, so stepping through wall-clock times as if they
	// were UTC visits each exactly once.
	for wall := c.spec.Next(wallClock(t.In(c.zone))); !wall.IsZero(); wall = c.spec.Next(wall) {
		if next := c.instant(wall); next.After(t) {
			return next.UTC()
		}
	}
	return time.Time{}
}

// wallClock returns what a clock in t's zone shows at t, labelled as UTC.
func wallClock(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}

// instant returns the moment at which the zone's clocks show wall. If they show
// it twice, that is the first time. If they skip it, as 02:30 is skipped when
// 02:00 becomes 03:00, it is the moment of the change.
func (c Calendar) instant(wall time.Time) time.Time {
	dayBefore := wall.Add(-24 * time.Hour).In(c.zone)
	byOldOffset := wall.Add(dayBefore.Sub(wallClock(dayBefore)))
	_, change := dayBefore.ZoneBounds()
	if change.IsZero() || byOldOffset.Before(change) {
		return byOldOffset
	}
	if byNewOffset := wall.Add(change.Sub(wallClock(change))); byNewOffset.After(change) {
		return byNewOffset
	}
	return change
}

// Previous returns the last run that is not after t. A cron expression can only
// be stepped forwards, so it searches ever longer spans before t.
func (c Calendar) Previous(t time.Time) time.Time {
	for back := time.Second; back < 2*longestGap; back *= 2 {
		var last time.Time
		for run := c.Next(t.Add(-back)); !run.IsZero() && !run.After(t); run = c.Next(run) {
			last = run
		}
		if !last.IsZero() {
			return last
		}
	}
	return t.UTC()
}

// Period returns the length of the window in which t lies.
func (c Calendar) Period(t time.Time) time.Duration { return c.Next(t).Sub(c.Previous(t)) }
