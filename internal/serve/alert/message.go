package alert

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/rib"
)

const (
	// maxNamed is the most watched prefixes, or ASes, that the text of an alert names.
	maxNamed = 10
	// maxWatchedInData is the most of them in its data.
	maxWatchedInData = 1000
)

// change is what one alert says of an incident.
type change struct {
	event Event
	// idSuffix tells apart two alerts of one incident with the same event.
	idSuffix string
	// gained is what the incident has reached since its last alert.
	gained watched
	// keys are those of its record.
	keys []string
	// earlierPages counts the times that its page was resolved because it was silenced.
	earlierPages int
}

// incidentMessage returns the alert for one change. Its ID, such as
// 5c1f0e9a7b42-escalated-high, is what the outbox and receivers drop repeats by.
func incidentMessage(summary *incidents.Summary, c change, now time.Time) *notify.Message {
	in := summary.Whole()
	id := in.ID + "-" + c.event.verb()
	if c.idSuffix != "" {
		id += "-" + c.idSuffix
	}
	if !c.gained.empty() {
		id += "-watched-" + c.gained.hash()
	}
	// After an action of triage, the same event may come again, and must not pass for a repeat.
	if summary.Action != "" && (c.event != IncidentEnded || summary.Outgrown) {
		id += "-after-" + summary.Action
	}
	if c.earlierPages > 0 {
		id += fmt.Sprint("-page", c.earlierPages+1)
	}
	var text strings.Builder
	if state := page.StateSentence(in); state != "" {
		text.WriteString(state + "\n\n")
	}
	if c.event == IncidentUnseen && in.UnseenSince != nil {
		since := in.UnseenSince.UTC()
		id += "-" + since.Format("20060102T150405Z")
		fmt.Fprintf(&text, "Sight of this incident was lost at %s UTC: %s. It may still be going on.\n\n",
			since.Format(time.DateTime), cmp.Or(in.UnseenBecause, "its sources are gone"))
	}
	if c.event == incidentIgnored {
		text.WriteString("This incident is now ignored or muted, so its alert is resolved. It may still be going on.\n\n")
	}
	if follows(summary) {
		fmt.Fprintf(&text, "It has the same cause as incident %s, which leads. Read that first.\n\n", summary.LeadID)
	}
	ours := c.gained.before(watchedOf(summary))
	if !c.gained.empty() {
		fmt.Fprintf(&text, "New from the watch list: %s.\n\n", c.gained)
	} else if !ours.empty() {
		fmt.Fprintf(&text, "On the watch list: %s.\n\n", ours)
	}
	return &notify.Message{
		ID:      id,
		Event:   string(c.event),
		Time:    now,
		Subject: incidentSubject(summary, c),
		Text:    text.String() + incidentText(in),
		Data: toJSON(struct {
			*detect.Incident
			WatchedPrefixes []netip.Prefix `json:"watched_prefixes,omitempty"`
			WatchedVictims  []rib.ASN      `json:"watched_victim_as,omitempty"`
		}{in, firstOf(ours.Prefixes, maxWatchedInData), firstOf(ours.Victims, maxWatchedInData)}),
		Handling: notify.Handling{Priority: priority(summary), Incidents: append([]string{in.ID}, in.Aliases...), Topic: incidentTopic(summary, in, c, ours)},
	}
}

func incidentTopic(summary *incidents.Summary, in *detect.Incident, c change, ours watched) notify.Topic {
	topic := notify.Topic{
		Severity: in.Severity, Kind: in.Kind.String(), Page: "/incidents/" + in.ID, Key: c.keys[0], Joined: c.keys[1:],
		Resolves: c.event == IncidentEnded || c.event == incidentIgnored, Remark: c.event == IncidentUnseen,
		Prefixes: distinct(slices.Concat(firstOf(ours.Prefixes, maxWatchedInData), []netip.Prefix{summary.Prefix}, in.Prefixes)),
		ASes:     distinct(slices.Concat(firstOf(ours.Victims, maxWatchedInData), summary.ASes)),
	}
	// The path is that of the prefix in the subject, if an example has that.
	if len(in.Examples) > 0 {
		i := slices.IndexFunc(in.Examples, func(e detect.Example) bool { return len(topic.Prefixes) > 0 && e.Prefix == topic.Prefixes[0] })
		topic.Path = in.Examples[max(i, 0)].Path
	}
	return topic
}

// distinct removes repeats, and the zero value.
func distinct[T comparable](all []T) []T {
	var zero T
	seen := map[T]bool{zero: true}
	return slices.DeleteFunc(all, func(v T) bool {
		repeated := seen[v]
		seen[v] = true
		return repeated
	})
}

func follows(in *incidents.Summary) bool { return in.LeadID != "" && in.LeadID != in.ID }

func firstOf[T any](all []T, n int) []T { return all[:min(len(all), n)] }

func incidentEntry(in *incidents.Summary, event Event) entry {
	return entry{Event: event, Subject: incidentSubject(in, change{event: event}), Incident: in.ID, Severity: new(in.Severity), Score: in.Score}
}

func incidentText(in *detect.Incident) string {
	var text strings.Builder
	text.WriteString(report.Story(*in) + "\n\n")
	for _, e := range in.Evidence {
		fmt.Fprintf(&text, "%+3d  %s\n", e.Weight, e.Text)
	}
	fmt.Fprintf(&text, "\nIncident %s, score %d, seen by %s.\n", in.ID, in.Score, strings.Join(in.Sources, ", "))
	if in.ScorePartial {
		text.WriteString("This score is partial: it leaves out evidence that a newer leakscope recorded. Upgrade this leakscope to see the full score.\n")
	}
	return text.String()
}

func incidentSubject(in *incidents.Summary, c change) string {
	if c.event == IncidentOpened {
		return headline(in, c.gained)
	}
	return c.event.verb() + ": " + headline(in, c.gained)
}

// headline is text such as "hijack of 192.0.2.0/24 and 2 more by AS64511 (high)".
// It names what was gained if anything was, and else what is watched.
func headline(in *incidents.Summary, gained watched) string {
	named := gained
	if named.empty() {
		named = watchedOf(in)
	}
	prefix := in.Prefix
	if len(named.Prefixes) > 0 {
		prefix = named.Prefixes[0]
	}
	what := fmt.Sprint(in.PrefixCount, " prefixes")
	if prefix.IsValid() {
		what = prefix.String()
		if in.PrefixCount > 1 {
			what += fmt.Sprintf(" and %d more", in.PrefixCount-1)
		}
	}
	who := fmt.Sprint("AS", in.Suspect)
	for _, as := range in.OtherSuspects {
		who += fmt.Sprint(" or AS", as)
	}
	text := fmt.Sprintf("%s of %s by %s (%s)", in.Kind, what, who, in.Severity)
	if len(named.Prefixes) == 0 && len(named.Victims) > 0 {
		text += fmt.Sprintf(", affecting AS%d", named.Victims[0])
	}
	if follows(in) {
		text += ", led by " + in.LeadID
	}
	return text
}
