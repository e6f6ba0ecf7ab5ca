package export

import (
	"fmt"
	"strings"
	"testing"
)

// archived returns a roas.csv of the RIPE NCC's archive, with a ROA for each AS from first up to end.
func archived(first, end int) string {
	text := "URI,ASN,IP Prefix,Max Length,Not Before,Not After\n"
	for as := first; as < end; as++ {
		text += fmt.Sprintf("rsync://rpki.example/%d.roa,AS%d,192.0.2.0/24,24,2025-01-01 00:00:00,2026-01-01 00:00:00\n", as, as)
	}
	return text
}

func TestDailyArchiveWithGaps(t *testing.T) {
	var files []string
	for day := 1; day <= 14; day++ {
		apnic := archived(0, 40)
		switch {
		case day == 2:
			apnic = ""
		case day == 3, day >= 5:
			apnic = archived(0, 15)
		}
		dir := fmt.Sprintf(".tal/2025/07/%02d/roas.csv", day)
		files = append(files, "apnic-ripe"+dir, apnic, "ripencc"+dir, archived(1000, 1500+day), "arin"+dir, archived(100, 101))
	}
	dir := writeFiles(t, files...)
	var warnings []string
	open := func() *Timeline {
		return must(OpenTimeline([]string{dir}, Options{OnFault: func() {}, Warn: func(message string) { warnings = append(warnings, message) }}))
	}
	steps := []struct {
		when string
		vrps int
	}{{"07-02 07:29", 542}, {"07-02 07:30", 543}, {"07-03 12:00", 544}, {"07-04 12:00", 545}, {"07-05 12:00", 546}, {"07-11 12:00", 552}, {"07-12 12:00", 528}, {"07-14 12:00", 530}}
	inOrder := open()
	for _, step := range steps {
		for name, tl := range map[string]*Timeline{"in order": inOrder, "afresh": open()} {
			if s, _, err := tl.At(at(step.when)); err != nil || s.Counts().VRPs != step.vrps {
				t.Errorf("%s, at %s: got %d VRPs, %v; want %d", name, step.when, s.Counts().VRPs, err, step.vrps)
			}
		}
	}
	for _, want := range []string{"07/02/roas.csv is empty", `apnic-ripe.tal/2025/07/05/roas.csv: the ROA payloads of trust anchor "apnic-ripe" fell from 40 to 15`} {
		if !strings.Contains(strings.Join(warnings, "\n"), want) {
			t.Errorf("no warning says %q: %q", want, warnings)
		}
	}
}

func TestALossIsAcceptedWithoutANewFile(t *testing.T) {
	tl := must(OpenTimeline([]string{writeFiles(t, "20250701T1100.csv", archived(1, 12), "20250701T1300.csv", archived(1, 2))}, Options{}))
	const whole = "[1 2 3 4 5 6 7 8 9 10 11] 0 until 07-02 13:00"
	for _, step := range [][2]string{{"07-02 12:59", whole}, {"07-02 13:00", "[1] 0 until ever"}, {"07-01 13:00", whole}} {
		if got := snapshotAt(tl, step[0]); got != step[1] {
			t.Errorf("at %s: got %s, want %s", step[0], got, step[1])
		}
	}
}
