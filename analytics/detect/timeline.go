package detect

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/text/human"
)

// moment is a [Moment] before it is put into words.
type moment struct {
	time  time.Time
	event event
	// number is a count or an AS, as the event requires.
	number uint32
	prefix netip.Prefix
}

// event is the kind of a moment. Events are stored, so new ones go at the end.
type event uint8

const (
	began event = iota
	spread
	grew
	answered
	turnedValid
	ended
	resumed
	settled
	interrupted
	eventCount
)

var eventNames = [eventCount]string{"start", "spread", "grew", "response", "valid", "end", "resumed", "settled", "interrupted"}

func (m moment) inWords(source string) Moment {
	var text string
	switch m.event {
	case began:
		text = fmt.Sprintf("%s is first seen, through %s", m.prefix, asName(m.number))
	case spread:
		text = human.Number(m.number) + " peers have seen it"
	case grew:
		text = "it covers " + human.Number(m.number) + " prefixes"
	case answered:
		text = fmt.Sprintf("%s answers with %s", asName(m.number), m.prefix)
	case turnedValid:
		text = fmt.Sprintf("with new RPKI data, %s is no longer suspicious", m.prefix)
	case ended:
		text = "the last route is gone"
	case resumed:
		text = fmt.Sprintf("%s is back, through %s", m.prefix, asName(m.number))
	case interrupted:
		text = "monitoring was interrupted, so it is not known whether the routes are still there"
	default:
		text = "the routes are taken as normal from here on"
	}
	return Moment{Time: m.time, Source: source, Event: eventNames[m.event], Text: text}
}

// note adds a moment. A full timeline keeps its beginning and its latest moments.
func (d *Detector) note(e *episode, what event, number uint32, prefix netip.Prefix) {
	e.noteAt(timeOf(d.now), what, number, prefix)
	d.touch(e, d.now)
}

func (o *Observation) noteAt(t time.Time, what event, number uint32, prefix netip.Prefix) {
	if len(o.moments) == maxMoments {
		const latest = 8
		o.moments = slices.Delete(o.moments, maxMoments-latest, maxMoments-latest+1)
	}
	o.moments = append(o.moments, moment{t, what, number, prefix})
}
