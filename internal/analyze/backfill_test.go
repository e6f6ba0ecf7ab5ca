package analyze

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

var (
	oneHijack   = fmt.Sprintf("AS%d [%s]", hijacker, firstPart)
	widerHijack = fmt.Sprintf("AS%d [%s %s]", hijacker, firstPart, secondPart)
)

func TestHistorySurvivesABackfill(t *testing.T) {
	hijack := announced(2*time.Hour, firstPart, hijacker)
	histories(t, map[string]func(history){
		"many backfills": func(h history) {
			h.run(h.file("table", dumped(0)))
			for n := range 3 {
				h.run(h.file(fmt.Sprint("earlier", n), ordinary(time.Duration(-1-n)*day)))
			}
			h.logged("starts from empty tables at 2026-02-26 12:00:00, before its stored files")
			h.run(h.file("hijack", hijack))
			h.quiet()
			h.expectHijacks(oneHijack)
		},
		"an earlier and a later file in one run": func(h history) {
			h.run(h.file("table", dumped(0)))
			h.run(h.file("earlier", ordinary(-day)), h.file("hijack", hijack))
			h.expectHijacks(oneHijack)
		},
		"a late file after the table is gone": func(h history) {
			h.run(h.file("table", dumped(0)), h.file("hijack", hijack))
			h.run(h.file("late", ordinary(time.Hour)), h.file("hijack", hijack))
			h.logged("without 1 stored file from 2026-03-01 12:00:00 on")
			h.expectHijacks(oneHijack)
		},
		"a gap within an incident": func(h history) {
			h.run(h.file("table", dumped(0)), h.file("hijack", hijack))
			h.run(h.file("wider", announced(150*time.Minute, secondPart, hijacker)))
			h.run(h.file("gap", withdrawn(130*time.Minute, firstPart)))
			h.expectHijacks(widerHijack)
		},
		"a prefix that was taken in the gap": func(h history) {
			h.run(h.file("table", dumped(0)), h.file("hijack", hijack))
			h.run(h.file("end", withdrawn(150*time.Minute, firstPart)))
			h.run(h.file("gap", announced(130*time.Minute, secondPart, hijacker)))
			h.expectHijacks(widerHijack)
		},
		"a grown file after the table is gone": func(h history) {
			h.run(h.file("table", dumped(0)), h.file("updates", hijack))
			for _, more := range []string{"", ordinary(4 * time.Hour)} {
				h.run(h.file("updates", hijack, announced(130*time.Minute, secondPart, hijacker), more))
				h.quiet()
			}
			h.expectHijacks(widerHijack)
			h.rows("count()", "12")
		},
		"a repaired file after the table is gone": func(h history) {
			h.run(h.file("table", dumped(0)), h.file("updates", hijack, hijack, "garbage\n"))
			h.run(h.file("updates", hijack, hijack, ordinary(121*time.Minute)))
			h.run(h.file("wider", announced(150*time.Minute, secondPart, hijacker)))
			h.expectHijacks(widerHijack)
			h.rows("count()", "15")
		},
		"years later": func(h history) {
			h.run(h.file("table", dumped(0)))
			h.run(h.file("later", ordinary(800*day)))
			h.logged("starts from empty tables at 2028-05-09 12:00:00, since its stored routes are more than a year away")
		},
	})
}

// Each round gives a week's files in random runs, some of them more than once.
func TestNoOrderOfRunsLosesAnIncident(t *testing.T) {
	cases := map[string]func(history){}
	for seed := range uint64(2) {
		cases[fmt.Sprint("seed ", seed)] = func(h history) {
			random := rand.New(rand.NewPCG(seed, 1))
			files := []string{h.file("0", dumped(0))}
			var want []string
			for n := 1; n < 6; n++ {
				at, prefix := time.Duration(n)*day, fmt.Sprintf("20.0.%d.0/24", n)
				content := announced(at, prefix, hijacker+n)
				if random.IntN(2) == 0 {
					content += withdrawn(at+time.Hour, prefix)
				}
				files = append(files, h.file(fmt.Sprint(n), content))
				want = append(want, fmt.Sprintf("AS%d [%s]", hijacker+n, prefix))
			}
			h.run(files[0])
			var found []string
			for range 4 {
				given := slices.DeleteFunc(slices.Clone(files), func(string) bool { return random.IntN(3) > 0 })
				given = append(given, files[1+random.IntN(5)])
				h.run(given...)
				now := h.hijacks()
				if slices.ContainsFunc(found, func(line string) bool { return !slices.Contains(now, line) }) {
					h.Fatalf("%q made %q of %q\n%s", given, now, found, h.log)
				}
				found = now
			}
			if slices.ContainsFunc(found, func(line string) bool { return !slices.Contains(want, line) }) {
				h.Errorf("%q has an incident that is not among %q", found, want)
			}
			h.runWith(Options{Stored: Replace}, files...)
			h.expectHijacks(want...)
		}
	}
	histories(t, cases)
}
