package when

import (
	"testing"
	"time"
)

func TestAPeriodThatEndsOnItsFirstDayIncludesThatDay(t *testing.T) {
	for _, c := range [][3]string{
		{"2008-02-24", "2008-02-24", "2008-02-25 00:00:00"},
		{"2008-02-24T18:00", "20080224", "2008-02-25 00:00:00"},
		{"2008-02-24", "2008-02-25", "2008-02-25 00:00:00"},
		{"2008-02-24T18:00", "2008-02-24T00:00", "2008-02-24 00:00:00"},
		{"2008-02-25", "2008-02-24", "2008-02-24 00:00:00"},
	} {
		from, _ := Parse(c[0], time.Time{})
		to, _ := Parse(c[1], time.Time{})
		if got := End(from, to, c[1]).Format(time.DateTime); got != c[2] {
			t.Errorf("%s to %s ends at %s, want %s", c[0], c[1], got, c[2])
		}
	}
}
