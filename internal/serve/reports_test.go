package serve

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/inbox"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/serve/notify"
	"github.com/leakscope/leakscope/internal/serve/schedule"
)

// nextPeriod waits through a few whole seconds that are all after this moment.
func (r *rig) nextPeriod() schedule.Window {
	from := time.Now().UTC().Truncate(time.Second).Add(2 * time.Second)
	w := schedule.Window{From: from, To: from.Add(time.Second)}
	lab.Await(r.T, "the end of the period", func() bool { return time.Now().After(w.To) })
	return w
}

// byHand makes a report as "report run" does, and returns its text on one line.
func (r *rig) byHand(name string, w schedule.Window) string {
	r.Helper()
	cfg := r.setup.Load().Config
	report, err := FindReport(cfg, name)
	r.check(err)
	report.To = nil
	m, err := SendReport(r.Context(), r.db, cfg, report, w, "test")
	r.check(err)
	return strings.Join(strings.Fields(m.Text), " ")
}

// onSchedule has the daemon make its first report, and returns the page of the console.
func (r *rig) onSchedule(w schedule.Window) (name, page string) {
	r.Helper()
	s := r.setup.Load()
	r.check(r.reports.run(r.Context(), s, s.Serve.Reports[0], w))
	kept, err := r.reports.past.list()
	r.check(err)
	_, page = r.get("/reports/" + kept[0].Name)
	return kept[0].Name, page
}

func (r *rig) hasTrouble(kind study.TroubleKind) {
	lab.Await(r.T, string(kind), func() bool {
		return slices.ContainsFunc(r.reports.troubles.read().Troubles, func(t study.Trouble) bool { return t.Kind == kind && t.To.IsZero() })
	})
}

func TestAReportIsQuietOnlyIfAllWasSeenAndNothingIsOpen(t *testing.T) {
	r := newRig(t)
	chat := inbox.HTTP(t)
	r.start(listening + `
  alerts: {to: [webhook]}
  destinations: [{name: chat, slack: "` + chat.Address + `"}]
  reports: [{name: daily, cron: "@yearly", to: [chat]}]
`)
	edge1, edge2 := r.connect("edge1", ours, "64496"), r.connect("edge2", other, "64497")
	r.stores("SELECT count() FROM verdicts", "2")
	_, page := r.onSchedule(r.nextPeriod())
	contains(t, page, "All quiet: no route changed. Watched: 2 routes of 2 routers.")

	edge1.Announce(ours, "64511")
	var opened struct{ ID string }
	r.check(json.Unmarshal(r.receives("incident.opened").Data, &opened))
	edge2.HangUp()
	r.check(os.Remove(r.rpki))
	r.hasTrouble(study.SourceDown)
	r.hasTrouble(study.RPKIFault)
	w := r.nextPeriod()
	name, page := r.onSchedule(w)
	const subject = "No new leaks or hijacks in what was seen, 1 still open; no data from edge2; trouble with the RPKI data"
	contains(t, page, subject, `href="/incidents/`+opened.ID, `href="/prefix/`+ours, `href="/as/64511"`, `href="/reports"`, "No data came from edge2 from ")
	console := "http://" + r.Addresses().HTTP
	_, file := r.get("/reports/" + name + "?download=1")
	contains(t, file, subject, `href="`+console+"/incidents/"+opened.ID)
	beside := r.byHand("daily", w)
	contains(t, beside, subject, "Path 64501 64511. "+console+"/incidents/"+opened.ID)
	lab.Await(t, "the chat messages", func() bool { return len(chat.Items()) == 2 })
	contains(t, chat.Items()[1].Body, subject, opened.ID, "Not seen: ", console+"/reports/"+name)
	_, list := r.get("/api/v1/reports")
	contains(t, list, `"total":2`, `"name":"daily","kind":"incidents","cron":"@yearly"`, `"destinations":["chat"]`, `"next_run":"`)

	r.halt()
	stopped := r.byHand("daily", r.nextPeriod())
	contains(t, stopped, "No routes were seen, 1 out of sight; monitoring was off", "leakscope serve was not running from ", "leakscope report incident "+opened.ID)
	for _, text := range []string{page, beside, stopped} {
		if strings.Contains(text, "All quiet") {
			t.Errorf("a report is quiet:\n%s", text)
		}
	}
}

func TestAScheduledAuditSaysWhatNeedsDoing(t *testing.T) {
	r := newRig(t)
	r.start(listening + `
  reports:
    - {name: roas, cron: "@yearly", kind: roas, format: json, to: [webhook]}
    - {name: mine, cron: "@yearly", kind: network}
    - {name: daily, cron: "@yearly"}
detect: {watch: {ases: [{as: 64496}], prefixes: [{prefix: ` + ours + `}]}}
`)
	r.connect("edge1", ours, "64496", other, "64496")
	r.stores("SELECT count() FROM verdicts", "2")
	// The routes came before the period.
	w := r.nextPeriod()
	r.onSchedule(w)
	var m notify.Message
	lab.Await(t, "the report", func() bool {
		return slices.ContainsFunc(r.hook.Items(), func(item inbox.Item) bool { return json.Unmarshal([]byte(item.Body), &m) == nil && m.Event == "report" })
	})
	contains(t, m.Subject, "roas: ROAs of AS64496: publish 1 ROA")
	contains(t, m.File.Content, `"prefix":"`+ours+`"`, `"status":"minimal"`)
	contains(t, r.byHand("mine", w), "My network: all 2 prefixes are visible")
	contains(t, r.byHand("daily", w), "My network ---------- At ", "all 2 prefixes were visible")
}
