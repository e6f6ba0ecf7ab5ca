package page

import (
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/text/human"
)

// remnant is the little that stayed of an incident after the rest of it was withdrawn.
type remnant struct {
	since time.Time
	// prefixes is the most that were held at once since then.
	prefixes int
}

// remnantOf finds the remnant of an incident that fell to a tenth of its peak and stayed there, so that
// two stuck routes do not turn a leak of nine minutes into one of a day.
func remnantOf(in *detect.Incident) (rest remnant, found bool) {
	const share = 10
	sizes := in.Sizes
	fallen := len(sizes)
	for fallen > 0 && share*sizes[fallen-1].Prefixes <= in.Peak.Prefixes {
		fallen--
	}
	if in.Baseline || fallen == 0 || fallen == len(sizes) {
		return remnant{}, false
	}
	// The last withdrawals get as long again to arrive.
	settled := sizes[fallen].Time.Add(max(sizes[fallen].Time.Sub(in.Start), time.Minute))
	for i := fallen + 1; i < len(sizes) && !sizes[i].Time.After(settled); i++ {
		if sizes[i].Prefixes < sizes[fallen].Prefixes {
			fallen = i
		}
	}
	rest.since = sizes[fallen].Time
	for _, s := range sizes[fallen:] {
		rest.prefixes = max(rest.prefixes, s.Prefixes)
	}
	return rest, rest.prefixes > 0 && (in.End == nil || in.End.Sub(rest.since) > rest.since.Sub(in.Start))
}

// exception writes "but for 2 prefixes".
func (r remnant) exception(in *detect.Incident) string {
	prefixes := human.Count(r.prefixes, "prefix")
	if in.End == nil && in.Now.Prefixes < r.prefixes {
		prefixes = "at most " + prefixes
	}
	return "but for " + prefixes
}

func remnantsFate(in *detect.Incident) string {
	switch {
	case in.UnseenSince != nil:
		return "the remainder" + unseenClause(in, " has")
	case in.End == nil:
		return "the remainder has not been seen to end"
	case outlasted(in) != "":
		return "the remainder was " + outlasted(in) + " at " + timeOfDay(*in.End, in.Start) + " UTC"
	}
	return "the remainder was gone at " + timeOfDay(*in.End, in.Start) + " UTC"
}
