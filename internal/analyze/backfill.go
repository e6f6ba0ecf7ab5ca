package analyze

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
)

// laterFindings are the stored observations that a pass must leave as they are,
// because they rest on files that it does not read. Say that a hijack began on
// Monday and took a second prefix on Wednesday. A pass that fills in Tuesday
// goes on from Monday's checkpoint, and so knows of only one prefix. Its version
// is written last, but must not take the place of Wednesday's.
type laterFindings struct {
	byKey map[string]detect.Observation
	// rewrite has those that the next commit writes again. The store hides what
	// was found in an input once that is replaced.
	rewrite []detect.Observation
	// suffix sets the pass's version of one of them apart.
	suffix string
	config detect.Config
}

func (j *sourceJob) loadLaterFindings(ctx context.Context, ps *pass) (*laterFindings, error) {
	l := &laterFindings{byKey: map[string]detect.Observation{}, config: j.Settings.Detect}
	if len(ps.absent) == 0 {
		return l, nil
	}
	from, to := ps.files[0].start(), time.Time{}
	l.suffix = fmt.Sprint("+", from.Unix())
	if !ps.from.clock.IsZero() && ps.from.clock.Before(from) {
		from = ps.from.clock
	}
	// An incident that has ended can still open again.
	from = from.Add(-24 * time.Hour)
	if later := ps.absent[len(ps.skipped()):]; len(later) > 0 {
		to = later[0].Last
	}
	stored, err := j.store.Observations(ctx, j.Dataset, from, to)
	if err != nil {
		return nil, err
	}
	// What a pass does not find for lack of history may have happened all the same.
	keepAll := ps.lacksHistory() && j.Stored != Replace
	replaces := len(ps.replaced()) > 0
	for _, o := range stored {
		if o.Source == ps.source && (keepAll || reachesInto(&o, ps.absent)) {
			l.byKey[o.Key] = o
			if replaces {
				l.rewrite = append(l.rewrite, o)
			}
		}
	}
	return l, nil
}

func reachesInto(o *detect.Observation, inputs []*store.Input) bool {
	return slices.ContainsFunc(inputs, func(in *store.Input) bool {
		return !o.Start.After(in.Last) && (o.End.IsZero() || !o.End.Before(in.First))
	})
}

// toCommit returns what is stored for the observations that a pass has found. Its
// version of a later finding is stored beside that, if it adds a prefix or a peer.
func (l *laterFindings) toCommit(found []detect.Observation) []detect.Observation {
	result := l.rewrite
	l.rewrite = nil
	for _, o := range found {
		later, isLater := l.byKey[o.Key]
		if isLater {
			o.Key += l.suffix
		}
		if !isLater || l.size(later, o) != l.size(later) {
			result = append(result, o)
		}
	}
	return result
}

type incidentSize struct{ prefixes, peers int }

func (l *laterFindings) size(observations ...detect.Observation) (total incidentSize) {
	for _, in := range detect.Merge(observations, detect.Config{Reopen: l.config.Reopen}) {
		total.prefixes += in.PrefixCount
		total.peers += in.Peers
	}
	return total
}
