package console

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/internal/triage"
)

var incidentActionFields = strings.Fields("action note by until teach customer folded seen_prefixes")

// incidentState is the answer of /incidents/{id}/triage.
type incidentState struct {
	ID    string       `json:"id"`
	State detect.State `json:"state"`
	// Triage is nil if nobody has dealt with the incident.
	Triage *detect.Triage `json:"triage"`
}

// triageIncident shows the state of an incident, or changes it if the request is a POST.
func (c *Console) triageIncident(r *request) (result, error) {
	sent := new(action)
	if r.Method == http.MethodPost {
		var err error
		sent, err = c.readAction(r, incidentActionFields)
		if err != nil {
			return result{}, err
		}
		q := sent.request(r)
		var acted []study.Acted
		if err := sent.do(func() (err error) { acted, err = r.reader.Act(r.Context(), q); return err }); err != nil {
			return result{}, err
		}
		if len(acted) > 0 {
			in := &acted[0]
			return result{data: incidentState{in.ID, in.State, in.Triage}, redirect: "/incidents/" + in.ID}, nil
		}
	}
	details, err := r.reader.Details(r.Context(), r.PathValue("id"))
	if err != nil {
		return result{}, err
	}
	in := &details.Incident
	document := func(b page.Builder) *doc.Document {
		d := &doc.Document{Title: page.Headline(in), Scope: doc.Link("/incidents/"+in.ID, "Back to incident "+in.ID)}
		d.Add(doc.Lead(b.Describe(in)))
		d.Add(b.TriageBlocks(in)...)
		d.Add(c.triageForm(details, sent))
		return d
	}
	return result{data: incidentState{in.ID, in.State, in.Triage}, document: document, mistake: sent.refusal()}, nil
}

func (a *action) request(r *request) triage.Request {
	q := triage.Request{Verb: triage.Verb(a.Get("action")), IDs: []string{r.PathValue("id")}, By: a.by(r), Note: a.Get("note")}
	// A menu has one value, so the form writes a lesson as "customer 64500".
	teach, customer, _ := strings.Cut(strings.TrimSpace(a.Get("teach")), " ")
	q.Teach = triage.Teach(teach)
	a.Set("customer", cmp.Or(customer, a.Get("customer")))
	a.read("customer", func(text string) (err error) { q.Customer, err = datafile.ParseASN(text); return err })
	a.read("until", func(text string) (err error) { q.Until, err = triage.ParseTime(text, time.Now()); return err })
	a.read("folded", func(text string) (err error) {
		q.Folded, err = strconv.ParseBool(text)
		if err != nil {
			return fmt.Errorf("folded is %.40q, which is neither true nor false", text)
		}
		return nil
	})
	a.read("seen_prefixes", func(text string) (err error) {
		q.SeenPrefixes, err = strconv.Atoi(text)
		if err != nil {
			return fmt.Errorf("seen_prefixes is %.40q, which is not a number", text)
		}
		return nil
	})
	return q
}

// triageForm lets a visitor change an incident's state, or says how to be allowed to.
func (c *Console) triageForm(details *study.Details, sent *action) doc.Block {
	in := &details.Incident
	if !c.options.Config.Triage {
		return doc.Aside(doc.Fill("This console is read-only. To acknowledge, dismiss or mute incidents here, "+howToTriage+". On the command line: {}",
			doc.Styled(doc.Code, "leakscope incident ack "+in.ID)))
	}
	form := doc.Actions{Address: "/incidents/" + in.ID + "/triage"}
	form.Fields = append(noteAndName(),
		doc.Field{Name: "until", Label: "If muted, until (UTC)", Hint: "2h, 7d or a date"},
		doc.Field{Name: "seen_prefixes", Value: strconv.Itoa(in.PrefixCount)})
	if lessons := triage.Lessons(in); len(lessons) > 0 {
		menu := doc.Field{Name: "teach", Label: "If dismissed, remember that", Choices: []doc.Choice{choice("", "(nothing)")}}
		for _, lesson := range lessons {
			value := string(lesson.Teach)
			if lesson.Customer != 0 {
				value += fmt.Sprint(" ", lesson.Customer)
			}
			menu.Choices = append(menu.Choices, choice(value, lesson.Describe(in)))
		}
		form.Fields = append(form.Fields, menu)
	}
	if details.Lead == nil && len(details.Followers) > 0 {
		form.Fields = append(form.Fields, doc.Field{Name: "folded", Label: "Apply to", Choices: []doc.Choice{
			choice("", "this incident only"), choice("true", "this and the "+human.Number(len(details.Followers))+" folded under it"),
		}})
	}
	form.Buttons = buttonsFor(in.State)
	return sent.refill(form)
}

// buttonsFor begins with the action that is safe to take by pressing Enter.
func buttonsFor(state detect.State) []doc.Choice {
	ack, note := choice(string(triage.Ack), "Acknowledge"), choice(string(triage.Note), "Add note")
	dismiss, mute := choice(string(triage.Dismiss), "Dismiss as false"), choice(string(triage.Mute), "Mute")
	if state == detect.StateNew {
		return []doc.Choice{ack, dismiss, mute, note}
	}
	buttons := []doc.Choice{note, choice(string(triage.Reopen), "Reopen"), ack, dismiss, mute}
	return slices.DeleteFunc(buttons, func(b doc.Choice) bool { return b == ack && state == detect.StateAcknowledged })
}

// withTriageForm puts the form into an incident's page, below its headline figures.
func (c *Console) withTriageForm(d *doc.Document, details *study.Details) *doc.Document {
	facts := slices.IndexFunc(d.Blocks, func(block doc.Block) bool { _, is := block.(doc.Facts); return is })
	d.Blocks = slices.Insert(d.Blocks, facts+1, c.triageForm(details, new(action)))
	return d
}
