package export

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func at(text string) time.Time { return must(time.Parse("2006-01-02 15:04", "2025-"+text)) }

// roaOf returns an export with one ROA for the AS, built at a time of 2025.
func roaOf(as int, built string) string {
	return fmt.Sprintf(`{"metadata": {"generated": %d}, "roas": [{"asn": %d, "prefix": "192.0.2.0/24"}]}`, at(built).Unix(), as)
}

// snapshotAt returns the origins of the ROAs, the number of prefix lists and the end of the answer.
func snapshotAt(tl *Timeline, when string) string {
	snap, until, err := tl.At(at(when))
	if err != nil {
		return err.Error()
	}
	var origins []uint32
	for v := range snap.VRPs() {
		origins = append(origins, v.AS)
	}
	end := "ever"
	if !until.IsZero() {
		end = until.Format("01-02 15:04")
	}
	return fmt.Sprint(origins, snap.Counts().PrefixLists, " until ", end)
}

func TestTimeline(t *testing.T) {
	const list = `"signedprefixlists": [{"origin_as": 1, "prefixes": []}]}`
	for name, c := range map[string]struct {
		files   []string
		answers map[string]string
	}{
		"metadata before names": {
			[]string{"20251231.json", roaOf(1, "07-01 10:00"), "b.json", roaOf(2, "07-01 10:20"), "20250703.csv", "3,192.0.2.0/24,24", ".hidden.json", "x"},
			map[string]string{"01-01 00:00": "[1] 0 until 07-01 10:20", "07-01 10:20": "[2] 0 until 07-03 00:00", "12-01 00:00": "[3] 0 until ever"},
		},
		"trailing metadata": {
			[]string{"a.json", roaOf(1, "07-01 10:00"), "b.json", `{"roas": [], "metadata": {"buildtime": "2025-07-02T00:00:00Z"}}`},
			map[string]string{"07-01 12:00": "[1] 0 until 07-02 00:00", "07-02 12:00": "[] 0 until ever"},
		},
		"registries of one day": {
			[]string{"arin.tal/1.json", roaOf(1, "07-01 00:10"), "ripencc.tal/1.json", roaOf(2, "07-01 00:30"), "arin.tal/2.json", roaOf(3, "07-02 00:20"), "ripencc.tal/2.json", roaOf(4, "07-02 00:05")},
			map[string]string{"07-01 00:15": "[1 2] 0 until 07-02 00:05", "07-02 00:05": "[3 4] 0 until ever"},
		},
		"one time": {
			[]string{"a.json", roaOf(1, "07-01 00:00"), "b.json", roaOf(2, "07-02 00:00"), "c-20250702.csv", "3,192.0.2.0/24,24"},
			map[string]string{"07-02 00:00": "[2 3] 0 until ever"},
		},
		"prefix lists of the day": {
			[]string{"a.json", roaOf(1, "07-01 10:00"), "b.json", roaOf(2, "07-01 11:00"), "c.json", roaOf(3, "07-02 11:00"), "spl-2025-07-01.json", "{" + list},
			map[string]string{"07-01 10:00": "[1] 1 until 07-01 11:00", "07-01 11:00": "[2] 1 until 07-02 11:00", "07-02 11:00": "[3] 0 until ever"},
		},
		"undated": {
			[]string{"a.json", roaOf(1, "07-01 10:00"), "b.json", roaOf(2, "07-02 10:00"), "spl.json", "{" + list},
			map[string]string{"07-01 10:00": "[1] 1 until 07-02 10:00", "07-02 10:00": "[2] 1 until ever"},
		},
	} {
		tl := must(OpenTimeline([]string{writeFiles(t, c.files...)}, Options{}))
		for when, want := range c.answers {
			if got := snapshotAt(tl, when); got != want {
				t.Errorf("%s, at %s: got %q, want %q", name, when, got, want)
			}
		}
	}
}

func TestTimelineReadsAFileWhenItIsDue(t *testing.T) {
	broken := strings.TrimSuffix(roaOf(2, "07-02 00:00"), "]}")
	tl := must(OpenTimeline([]string{writeFiles(t, "a.json", roaOf(1, "07-01 00:00"), "b.json", broken)}, Options{}))
	if got := snapshotAt(tl, "07-01 00:00"); got != "[1] 0 until 07-02 00:00" {
		t.Errorf("got %q", got)
	}
	if got := snapshotAt(tl, "07-02 00:00"); !strings.Contains(got, "b.json line 1: the file ends") {
		t.Errorf("got %q", got)
	}
}

func TestTimelineWarnsOnceOfAGap(t *testing.T) {
	var warnings []string
	path := filepath.Join(writeFiles(t, "a.json", roaOf(1, "07-11 00:00")), "a.json")
	tl := must(OpenTimeline([]string{path}, Options{Warn: func(message string) { warnings = append(warnings, message) }}))
	snapshotAt(tl, "07-01 00:00")
	snapshotAt(tl, "07-02 00:00")
	if len(warnings) != 1 || !strings.Contains(warnings[0], "10 days newer") {
		t.Errorf("got %q", warnings)
	}
}

func TestTimelineDropsExpiredPayloadsByTheHour(t *testing.T) {
	text := fmt.Sprintf("1,192.0.2.0/24,24,,%d\n2,192.0.2.0/24,24,,\n", at("07-01 10:20").Unix())
	tl := must(OpenTimeline([]string{writeFiles(t, "a.csv", text)}, Options{DropExpired: true}))
	for when, want := range map[string]string{"07-01 08:00": "[1 2] 0 until 07-01 11:00", "07-01 10:30": "[1 2] 0 until 07-01 11:00", "07-01 11:00": "[2] 0 until ever"} {
		if got := snapshotAt(tl, when); got != want {
			t.Errorf("at %s: got %q, want %q", when, got, want)
		}
	}
}

func TestTimelineNeedsExports(t *testing.T) {
	for want, dir := range map[string]string{
		"holds no RPKI export": writeFiles(t, "README", "x"),
		"is an HTML":           writeFiles(t, "a.json", roaOf(1, "07-01 00:00"), "b.json", "<html>"),
	} {
		if _, err := OpenTimeline([]string{dir}, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
