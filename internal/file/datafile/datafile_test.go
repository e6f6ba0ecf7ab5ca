package datafile

import (
	"bufio"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"
)

func TestInForce(t *testing.T) {
	day := func(d int) time.Time { return time.Date(2024, 1, d, 0, 0, 0, 0, time.UTC) }
	starts := []int{10, 20}
	for _, c := range []struct {
		day, index int
		until      time.Time
	}{{1, 0, day(20)}, {10, 0, day(20)}, {19, 0, day(20)}, {20, 1, time.Time{}}, {31, 1, time.Time{}}} {
		if index, until := InForce(starts, day, day(c.day)); index != c.index || !until.Equal(c.until) {
			t.Errorf("on day %d: got %d until %v, want %d until %v", c.day, index, until, c.index, c.until)
		}
	}
}

func TestParseASN(t *testing.T) {
	for text, want := range map[string]uint32{"64496": 64496, "AS1.0": 65536, "1.10": 65546, "3.356": 196964, "64496.0": 0, "1.00": 0, "64.496": 0} {
		if as, err := ParseASN(text); as != want || (err != nil) != (want == 0) {
			t.Errorf("%s gives %d, %v", text, as, err)
		}
	}
}

func TestScanLines(t *testing.T) {
	lines := bufio.NewScanner(iotest.OneByteReader(strings.NewReader("a\nb\r\nc\rd\r\re")))
	lines.Split(ScanLines)
	var got []string
	for lines.Scan() {
		got = append(got, lines.Text())
	}
	if !slices.Equal(got, []string{"a", "b", "c", "d", "", "e"}) {
		t.Errorf("got %q", got)
	}
}

func TestDate(t *testing.T) {
	for path, want := range map[string]string{
		"rpki-client-20250720T100145Z.json.bz2":        "2025-07-20 10:01:45",
		"2019/vrps.20250720.1530.csv":                  "2025-07-20 15:30:00",
		"20190101/roas_2025-07-20.csv":                 "2025-07-20 00:00:00",
		"ripencc.tal/2025/07/20/roas.csv.xz":           "2025-07-20 00:00:00",
		"rpki-20250720T100145Z/output/rpki-client.csv": "2025-07-20 10:01:45",
		"as4200000000-20251399.csv":                    "0001-01-01 00:00:00",
	} {
		if got := Date(path).Format(time.DateTime); got != want {
			t.Errorf("%s: got %s, want %s", path, got, want)
		}
	}
}
