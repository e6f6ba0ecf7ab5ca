package when

import (
	"testing"
	"time"
)

func TestParse(t *testing.T) {
	now := time.Date(2008, 2, 25, 18, 47, 0, 0, time.UTC)
	for _, text := range []string{
		"2008-02-24T18:47:00Z", "2008-02-24 18:47", "2008-02-24 18:47:00 UTC", "2008-02-24t23:47+05:00",
		"20080224.1847", "20080224T184700Z", "1203878820", "24h", "-1d",
	} {
		if got, err := Parse(text, now); err != nil || !got.Equal(now.AddDate(0, 0, -1)) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "0", "2008", "2008-02-30", "24/02/2008", "20081399", "0001-01-01"} {
		if got, err := Parse(text, now); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestParseDuration(t *testing.T) {
	for text, want := range map[string]time.Duration{"0": 0, "90s": 90 * time.Second, "1.5D": 36 * time.Hour, "1w 1d 1h": 193 * time.Hour} {
		if got, err := ParseDuration(text); err != nil || got != want {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "30", "-1h", "d", "infd", "999999999w"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("1w2d3h")
	f.Add("2008-02-24 18:47:57")
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := ParseDuration(text); err == nil && d < 0 {
			t.Errorf("%q is negative: %v", text, d)
		}
		if got, err := Parse(text, time.Now()); err == nil && got.Location() != time.UTC {
			t.Errorf("%q is not in UTC", text)
		}
	})
}
