package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

// google is the one leak case that holds all of a collector's routes, so that rank means something.
const google = "google-rrc06"

// leakSeverity is the least that each leak case must have.
var leakSeverity = map[string]detect.Severity{google: detect.High, "verizon-dqe": detect.Medium}

// target is one graded claim.
type target struct {
	data, want, got string
	met             bool
}

// targets grades those that the results bear on.
func targets(results []*result) (all []target) {
	for _, r := range results {
		all = append(all, r.targets()...)
	}
	hijacks := where(results, func(r *result) bool { return r.group == hijackCase })
	mistakes := where(results, func(r *result) bool { return r.group == mistakeCase })
	with, without := outcomesOf(results)
	return slices.Concat(all,
		share("hijacks", hijacks, 14.0/16, "the top incident has a labelled suspect", func(r *result) bool { return r.leads(detect.Low) }),
		share("hijacks", hijacks, 13.0/16, "and is medium or high", func(r *result) bool { return r.leads(detect.Medium) }),
		share("hijacks", hijacks, 9.0/16, "and is high", func(r *result) bool { return r.leads(detect.High) }),
		share("hijacks", hijacks, 1, "no innocent AS is above low", func(r *result) bool { return !r.blamesInnocent() }),
		share("mistakes", mistakes, 1, "no hijack is above low", func(r *result) bool {
			return r.count(detect.Hijack, detect.High)+r.count(detect.Hijack, detect.Medium) == 0
		}),
		plantedTarget("with relationships", with, 95), plantedTarget("without", without, 200.0/3),
	)
}

// share wants something to hold for a share of the cases, rounded to whole ones.
func share(data string, cases []*result, least float64, want string, holds func(*result) bool) []target {
	if len(cases) == 0 {
		return nil
	}
	var failed []string
	for _, r := range cases {
		if !holds(r) {
			failed = append(failed, r.name)
		}
	}
	needed, n := int(math.Round(least*float64(len(cases)))), len(cases)-len(failed)
	got := fmt.Sprint(n)
	if len(failed) > 0 {
		got += "; not " + strings.Join(failed, ", ")
	}
	return []target{{fmt.Sprint(len(cases), " ", data), fmt.Sprintf("%s in %d", want, needed), got, n >= needed}}
}

// targets grades those that are about one data set.
func (r *result) targets() (all []target) {
	switch r.group {
	case leakCase:
		least := leakSeverity[r.name]
		all = append(all, target{
			r.name, fmt.Sprintf("the first leak, %s or above", least), describeRank(r.ranked(), r.suspects...), r.leads(least) && !r.blamesInnocent(),
		})
	case wholeDay:
		all = append(all, r.quiet(24*time.Hour, 3, 30))
	case hours:
		all = append(all, r.quiet(3*time.Hour, 1, 10))
	case generated:
		high := r.count(detect.Hijack, detect.High) + r.count(detect.Leak, detect.High)
		all = append(all, target{r.name, "no high incident", fmt.Sprint(high), high == 0})
	}
	for _, kind := range kinds {
		if suspect, documented := r.first[kind]; documented {
			incidents := r.ofKind(kind)
			all = append(all, target{r.name, fmt.Sprintf("AS%d is the first %s", suspect, kind), describeRank(incidents, suspect), rank(incidents, suspect) == 1})
		}
	}
	return all
}

func (r *result) quiet(period time.Duration, maxHigh, maxMedium int) target {
	high, medium := r.mostWithin(period, detect.High), r.mostWithin(period, detect.Medium)
	return target{
		r.name, fmt.Sprintf("at most %d high and %d medium of a kind in %.0f h", maxHigh, maxMedium, period.Hours()),
		fmt.Sprintf("%d and %d", high, medium), high <= maxHigh && medium <= maxMedium,
	}
}
