package rtr

import (
	"fmt"

	"github.com/leakscope/leakscope/internal/text/human"
)

// fault is a way in which one record breaks the protocol. The RFCs have a router
// end the session for it, which would cost a monitor all the cache's data for as
// long as the record is served.
type fault uint8

const (
	// badVRP is left out, since a guess at what was meant would authorise
	// something that no ROA does.
	badVRP fault = iota
	repeatedVRP
	unknownWithdrawal
	zeroAmongProviders
	noProviders
	providersInWithdrawal
	faultKinds
)

// faults counts each kind of fault, and keeps its first example.
type faults [faultKinds]struct {
	count   int
	example string
}

func (f *faults) add(kind fault, format string, args ...any) {
	if f[kind].count == 0 {
		f[kind].example = fmt.Sprintf(format, args...)
	}
	f[kind].count++
}

func (f *faults) warnings() (lines []string) {
	texts := [faultKinds]struct{ noun, format string }{
		badVRP:                {"ROA payload", "left out %s that no ROA can have"},
		repeatedVRP:           {"ROA payload", "ignored the repetition of %s"},
		unknownWithdrawal:     {"record", "ignored the withdrawal of %s that it had not announced"},
		zeroAmongProviders:    {"ASPA", "ignored AS0 beside other providers in %s"},
		noProviders:           {"ASPA", "left out %s without providers"},
		providersInWithdrawal: {"ASPA withdrawal", "ignored the providers in %s"},
	}
	for kind, seen := range f {
		if seen.count > 0 {
			what := fmt.Sprintf(texts[kind].format, human.Count(seen.count, texts[kind].noun))
			lines = append(lines, what+", such as "+seen.example)
		}
	}
	return lines
}
