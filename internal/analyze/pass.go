package analyze

import (
	"fmt"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/text/human"
)

// pass is the reading of some of a source's files through one engine. Most plans
// need one. But say that Tuesday is stored, and the user gives Monday and
// Wednesday. One engine would judge Wednesday without Tuesday's history. So
// Monday gets a pass of its own, and Wednesday goes on from Tuesday's checkpoint.
type pass struct {
	source string
	from   startingPoint
	// files has the earliest first. Of those, reread were stored before.
	files  []*file
	reread []*file
	// absent are the stored inputs that the engine's tables will not hold: they
	// come after its starting point, and were not given. The earliest is first.
	absent []*store.Input
}

// nextPass takes files from the plan's unread ones.
func (j *sourceJob) nextPass(p *plan) *pass {
	ps := j.choosePass(p)
	if j.Stored != Replace && ps.lacksHistory() && slices.ContainsFunc(ps.files, (*file).skipBeginning) {
		sortByStart(p.unread)
		return j.nextPass(p)
	}
	p.unread = p.unread[len(ps.files)-len(ps.reread):]
	p.stored = slices.DeleteFunc(p.stored, func(f *file) bool { return slices.Contains(ps.reread, f) })
	return ps
}

func (j *sourceJob) choosePass(p *plan) *pass {
	ps := &pass{source: p.source, from: j.startingPoint(p.source, p.unread)}
	if p.unread[0].start().IsZero() {
		ps.files = p.unread
		return ps
	}
	ps.absent = j.absentInputs(p, ps.from.clock)
	n := 1
	for n < len(p.unread) && !j.startsNextPass(ps, p.unread[n:]) {
		n++
	}
	unread := p.unread[:n]
	for _, f := range p.stored {
		if j.Stored != Keep && ps.mustReread(f.stored, unread) {
			ps.reread = append(ps.reread, f)
		}
	}
	ps.files = slices.Concat(unread, ps.reread)
	sortByStart(ps.files)
	return ps
}

// absentInputs returns the source's stored inputs after clock that are not at hand.
func (j *sourceJob) absentInputs(p *plan, clock time.Time) (absent []*store.Input) {
	atHand := map[*store.Input]bool{}
	for _, f := range slices.Concat(p.unread, p.stored) {
		for _, in := range f.covers {
			atHand[in] = f.stored == nil || j.Stored != Keep
		}
	}
	for i := range j.inputs {
		in := &j.inputs[i]
		if in.Source == p.source && routeCount(in) > 0 && in.Last.After(clock) && !atHand[in] && !j.replaced.has(in) && near(in, p.unread) {
			absent = append(absent, in)
		}
	}
	return absent
}

// startsNextPass reports whether files can go on from tables that hold an input
// which the pass lacks.
func (j *sourceJob) startsNextPass(ps *pass, files []*file) bool {
	if len(ps.absent) == 0 || files[0].start().IsZero() {
		return false
	}
	return !j.startingPoint(ps.source, files).clock.Before(ps.absent[0].Last)
}

// mustReread reports whether a stored input that the user gave is read again. If
// Tuesday is stored and the user gives Monday and Tuesday, both are read, and the
// result is that of one run over both days. But if Sunday is stored too, and is
// neither given nor in a checkpoint, Tuesday stays as it is. Read again without
// Sunday, it could lose an incident, or blame the owner for taking a prefix back.
func (ps *pass) mustReread(in *store.Input, unread []*file) bool {
	return in.Last.After(ps.from.clock) && near(in, unread) && (len(ps.absent) == 0 || in.First.Before(ps.absent[0].First))
}

// near reports whether a stored input belongs to the same study as one of the files.
func near(in *store.Input, files []*file) bool {
	return slices.ContainsFunc(files, func(f *file) bool {
		return f.start().Sub(in.Last) <= maxGap && in.First.Sub(f.start()) <= maxGap
	})
}

// lastStart returns when the latest of the files begins.
func (ps *pass) lastStart() time.Time {
	return slices.MaxFunc(ps.files, func(a, b *file) int { return a.start().Compare(b.start()) }).start()
}

// skipped returns the absent inputs that begin before one of the files.
func (ps *pass) skipped() []*store.Input {
	last := ps.lastStart()
	later := slices.IndexFunc(ps.absent, func(in *store.Input) bool { return in.First.After(last) })
	if later < 0 {
		return ps.absent
	}
	return ps.absent[:later]
}

// lacksHistory reports whether files are judged without stored routes that came before them.
func (ps *pass) lacksHistory() bool { return len(ps.skipped()) > 0 }

// replaced returns the stored inputs whose place the files take.
func (ps *pass) replaced() []*store.Input { return covered(ps.files) }

func covered(files []*file) (inputs []*store.Input) {
	for _, f := range files {
		inputs = append(inputs, f.covers...)
	}
	return inputs
}

// hasBetterCheckpoint reports whether the checkpoint that was saved with a replaced
// input holds history that the pass lacks. Later files should go on from that one.
func (ps *pass) hasBetterCheckpoint() bool {
	skipped := ps.skipped()
	return slices.ContainsFunc(ps.replaced(), func(replaced *store.Input) bool {
		return slices.ContainsFunc(skipped, func(in *store.Input) bool {
			return in.Run == replaced.Run && in.Committed.Equal(replaced.Committed)
		})
	})
}

// announce says where a pass starts from, unless the source is simply new or
// goes on from where it stopped.
func (j *sourceJob) announce(ps *pass) {
	if len(ps.reread) > 0 {
		j.Log.Info(fmt.Sprintf("reading %s of source %q again, since new ones lie before or among them",
			human.Count(len(ps.reread), "stored file"), ps.source))
	}
	start := ps.files[0].start()
	empty := fmt.Sprintf("source %q starts from empty tables at %s", ps.source, start.Format(time.DateTime))
	switch skipped := ps.skipped(); {
	case len(skipped) > 0:
		lead := empty + ","
		if !ps.from.clock.IsZero() {
			lead = fmt.Sprintf("source %q goes on from %s,", ps.source, ps.from.clock.Format(time.DateTime))
		}
		j.Log.Warn(fmt.Sprintf("%s without %s from %s on, for which no checkpoint fits; an incident that only they would show is missed unless you give them too",
			lead, human.Count(len(skipped), "stored file"), skipped[0].First.Format(time.DateTime)))
	case !ps.from.clock.IsZero() && !start.IsZero() && len(ps.absent) > 0:
		j.Log.Info(fmt.Sprintf("source %q has later files, whose incidents stay as they are unless they are given in the same run", ps.source))
	case !ps.from.clock.IsZero() || start.IsZero():
	case len(ps.absent) > 0:
		j.Log.Warn(fmt.Sprintf("%s, before its stored files; their results stay as they are", empty))
	case slices.ContainsFunc(j.inputs, func(in store.Input) bool {
		return in.Source == ps.source && routeCount(&in) > 0 && !near(&in, ps.files)
	}):
		j.Log.Warn(fmt.Sprintf("%s, since its stored routes are more than a year away", empty))
	}
}
