package source

import (
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
)

// orphans are open observations that the engine does not know, because its
// checkpoint is older than they are or was lost:
//
//	12:00  checkpoint
//	12:05  a hijack begins; its observation is stored and alerted
//	12:06  leakscope is killed, and starts again from the checkpoint of 12:00
//
// The engine would never end that observation. So it is marked as interrupted:
// if the engine sees the hijack again, the old observation and the new one are
// one incident. After [Settings.PurgeAfter] the old one is ended.
type orphans struct {
	keys  map[string]bool
	since time.Time
	// known has the keys of the open observations that the engine does know.
	known map[string]bool
}

func (o *orphans) has(observation detect.Observation) bool { return o.keys[observation.Key] }

// observations returns what the current incidents hold from this stream.
func (s *Stream) observations() []detect.Observation {
	return s.group.opts.Incidents.OfSource(s.Name)
}

// noteKnown takes the newest versions of observations that the engine has.
func (s *Stream) noteKnown(observations []detect.Observation) {
	if s.orphans.known == nil {
		s.orphans.known = map[string]bool{}
	}
	for i := range observations {
		o := &observations[i]
		delete(s.orphans.keys, o.Key)
		delete(s.orphans.known, o.Key)
		if o.End.IsZero() {
			s.orphans.known[o.Key] = true
		}
	}
}

func (s *Stream) findOrphans() {
	s.orphans.keys, s.orphans.since = map[string]bool{}, s.Now()
	var interrupted []detect.Observation
	for _, o := range s.observations() {
		if o.End.IsZero() && !s.orphans.known[o.Key] {
			s.orphans.keys[o.Key] = true
			interrupted = append(interrupted, o.Interrupted(s.orphans.since))
		}
	}
	s.group.opts.Incidents.Add(interrupted)
}

func (s *Stream) endOrphans(now time.Time) {
	end := now.Truncate(time.Second)
	ended := slices.DeleteFunc(s.observations(), func(o detect.Observation) bool { return !s.orphans.has(o) })
	for i := range ended {
		ended[i].Last, ended[i].End = end, end
	}
	s.share(ended)
	clear(s.orphans.keys)
}
