package when

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// layouts without a zone are UTC. Go accepts a fraction after any seconds.
var layouts = [...]string{
	time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04Z07:00",
	"2006-01-02T15:04:05", "2006-01-02T15:04", "2006-01-02",
	"20060102T150405Z", "20060102.1504", "20060102",
}

// Parse reads a date, a date and time (UTC unless it names an offset), Unix
// seconds, "now", or a duration before now such as "-24h" or "7d".
func Parse(text string, now time.Time) (time.Time, error) {
	s := strings.TrimSpace(strings.TrimSuffix(strings.ToUpper(strings.TrimSpace(text)), "UTC"))
	if s == "NOW" {
		return now.UTC(), nil
	}
	for _, layout := range layouts {
		// Callers take the zero time for none.
		if t, err := time.Parse(layout, strings.Replace(s, " ", "T", 1)); err == nil && !t.IsZero() {
			return t.UTC(), nil
		}
	}
	if seconds, err := strconv.ParseUint(s, 10, 32); err == nil && len(s) > len("20060102") {
		return time.Unix(int64(seconds), 0).UTC(), nil
	}
	if ago, err := ParseDuration(strings.TrimPrefix(s, "-")); err == nil && s != "0" {
		return now.Add(-ago).UTC(), nil
	}
	return time.Time{}, fmt.Errorf("%.40q is not a time; write 2008-02-24, 2008-02-24T18:47:57Z, Unix seconds or 24h (ago)", text)
}

// ParseDuration is [time.ParseDuration] with the further units w and d. It
// refuses negative durations.
func ParseDuration(text string) (time.Duration, error) {
	bad := fmt.Errorf("%.40q is not a duration; write a number with its unit, such as 30s, 15m, 12h or 90d", text)
	s := strings.ToLower(strings.ReplaceAll(text, " ", ""))
	if s == "" {
		return 0, bad
	}
	var hours float64
	for _, unit := range []struct {
		suffix string
		hours  float64
	}{{"w", 7 * 24}, {"d", 24}} {
		if count, rest, found := strings.Cut(s, unit.suffix); found {
			n, err := strconv.ParseFloat(count, 64)
			if err != nil || n < 0 || math.IsNaN(n) {
				return 0, bad
			}
			hours += n * unit.hours
			s = rest
		}
	}
	var rest time.Duration
	if s != "" {
		var err error
		rest, err = time.ParseDuration(s)
		if err != nil || rest < 0 {
			return 0, bad
		}
	}
	if hours+rest.Hours() >= float64(math.MaxInt64/time.Hour) {
		return 0, bad
	}
	return time.Duration(hours*float64(time.Hour)) + rest, nil
}
