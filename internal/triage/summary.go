package triage

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
)

// Summary compares the evidence of the dismissed incidents with that of the others.
type Summary struct {
	// Incidents is the sum of the four states.
	Incidents    int `json:"incidents"`
	New          int `json:"new"`
	Acknowledged int `json:"acknowledged"`
	Dismissed    int `json:"dismissed"`
	Muted        int `json:"muted"`
	// Evidence has the tags of the dismissed incidents, the most common first.
	Evidence []TagCount `json:"evidence"`
}

// TagCount says how many incidents have an evidence tag. Shares go from 0 to 1.
type TagCount struct {
	Tag            string  `json:"tag"`
	Weight         int     `json:"weight"`
	Dismissed      int     `json:"dismissed"`
	DismissedShare float64 `json:"dismissed_share"`
	Others         int     `json:"others"`
	OthersShare    float64 `json:"others_share"`
	// Acknowledged counts those of the others that someone has taken for real.
	Acknowledged int `json:"acknowledged"`
}

// Summarise counts the incidents by state, and their evidence.
func Summarise(incidents []detect.Incident) Summary {
	var states [detect.StateMuted + 1]int
	tags := map[string]TagCount{}
	for i := range incidents {
		in := &incidents[i]
		states[in.State]++
		for _, e := range in.Evidence {
			c := tags[e.Tag]
			c.Tag, c.Weight = e.Tag, e.Weight
			switch in.State {
			case detect.StateDismissed:
				c.Dismissed++
			case detect.StateAcknowledged:
				c.Acknowledged++
				c.Others++
			default:
				c.Others++
			}
			tags[e.Tag] = c
		}
	}
	s := Summary{
		Incidents: len(incidents), New: states[detect.StateNew], Acknowledged: states[detect.StateAcknowledged],
		Dismissed: states[detect.StateDismissed], Muted: states[detect.StateMuted], Evidence: []TagCount{},
	}
	for _, c := range tags {
		if c.Dismissed > 0 {
			c.DismissedShare, c.OthersShare = share(c.Dismissed, s.Dismissed), share(c.Others, s.Incidents-s.Dismissed)
			s.Evidence = append(s.Evidence, c)
		}
	}
	slices.SortFunc(s.Evidence, func(a, b TagCount) int {
		return cmp.Or(b.Dismissed-a.Dismissed, a.Others-b.Others, strings.Compare(a.Tag, b.Tag))
	})
	return s
}

// share has four decimal places.
func share(part, whole int) float64 {
	return math.Round(1e4*float64(part)/float64(max(whole, 1))) / 1e4
}
