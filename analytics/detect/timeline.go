package detect

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/internal/text/human"
)

// event is the name of something that happened to an incident. Names are
// stored, and users match on them, so they never change.
type event string

const (
	eventStart       event = "start"
	eventSpread      event = "spread"
	eventGrew        event = "grew"
	eventResponse    event = "response"
	eventValid       event = "valid"
	eventEnd         event = "end"
	eventResumed     event = "resumed"
	eventSettled     event = "settled"
	eventInterrupted event = "interrupted"
	eventUnseen      event = "unseen"
	eventSeen        event = "seen"
)

// eventTexts has the sentence for each event. {as} and {n} both stand for the entry's number.
var eventTexts = map[event]string{
	eventStart:       "{prefix} is first seen, through {as}",
	eventSpread:      "{n} peers have seen it",
	eventGrew:        "it covers {n} prefixes",
	eventResponse:    "{as} answers with {prefix}",
	eventValid:       "with new RPKI data or a new watch list, {prefix} is no longer suspicious",
	eventEnd:         "the last route is gone",
	eventResumed:     "{prefix} is back, through {as}",
	eventSettled:     "the routes are taken as normal from here on",
	eventInterrupted: "monitoring was interrupted, so it is not known whether the routes are still there",
	eventUnseen:      "the last peer that had one of the routes is out of sight",
	eventSeen:        "{prefix} is in sight again, through {as}",
}

// known is false for an event that only a newer build knows.
func (e event) known() bool { return eventTexts[e] != "" }

// timelineEntry is a [Moment] before it is put into words.
type timelineEntry struct {
	time  time.Time
	event event
	// number is a count or an AS, as the event's text requires.
	number uint32
	prefix netip.Prefix
}

func (e timelineEntry) moment(source string) Moment {
	text := strings.Replace(eventTexts[e.event], "{n}", human.Number(e.number), 1)
	text = strings.Replace(text, "{as}", aspath.Name(e.number), 1)
	text = strings.Replace(text, "{prefix}", e.prefix.String(), 1)
	return Moment{Time: e.time, Source: source, Event: string(e.event), Text: text}
}

// addToTimeline adds an entry. A full timeline keeps its beginning and its latest entries.
func (o *Observation) addToTimeline(e timelineEntry) {
	if len(o.timeline) >= maxMoments {
		const keptLatest = 8
		o.timeline = slices.Delete(o.timeline, maxMoments-keptLatest, maxMoments-keptLatest+1)
	}
	o.timeline = append(o.timeline, e)
}

func (o *Observation) hasEvent(what event) bool {
	return slices.ContainsFunc(o.timeline, func(e timelineEntry) bool { return e.event == what })
}

// wasInterrupted reports whether the latest known event is an interruption.
func (o *Observation) wasInterrupted() bool {
	for _, e := range slices.Backward(o.timeline) {
		if e.event.known() {
			return e.event == eventInterrupted
		}
	}
	return false
}
