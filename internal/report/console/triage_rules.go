package console

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/internal/file/listfile"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/triage"
)

// The actions of /triage.
const (
	addMaintenance = "maintenance"
	forgetRule     = "forget"
)

var ruleActionFields = strings.Fields("action note by prefix as kind from until rule")

// triageAnswer is the answer of /triage.
type triageAnswer struct {
	triage.Summary
	// Rules are the lessons and maintenance windows in force. History has the newest first.
	Rules   []triage.Entry      `json:"rules"`
	History paged[triage.Entry] `json:"history"`
	// Added is what a POST has stored.
	Added []triage.Entry `json:"added,omitempty"`
}

// triage shows what has been done about the incidents. A POST adds a maintenance window, or takes a rule back.
func (c *Console) triage(r *request) (result, error) {
	p := paramsOf(r)
	pg := p.paging()
	if p.err != nil {
		return result{}, p.err
	}
	var answer triageAnswer
	sent, err := new(action), error(nil)
	if r.Method == http.MethodPost {
		sent, err = c.readAction(r, ruleActionFields)
		if err == nil {
			answer.Added, err = sent.changeRules(r)
		}
		if err != nil {
			return result{}, err
		}
		r.reader = c.study.NewReader(r.Context())
	}
	if err := answer.read(r, p, pg); err != nil {
		return result{}, err
	}
	if answer.Added != nil {
		return result{data: answer, redirect: "/triage"}, nil
	}
	return result{data: answer, mistake: sent.refusal(), document: func(page.Builder) *doc.Document { return c.triagePage(&answer, sent) }}, nil
}

func (t *triageAnswer) read(r *request, p *params, pg paging) error {
	log, err := r.reader.TriageLog()
	if err != nil {
		return err
	}
	history, err := r.reader.History(r.Context())
	if err != nil {
		return err
	}
	slices.Reverse(history)
	t.Rules, t.History = append([]triage.Entry{}, log.Rules()...), paginate(p, pg, history)
	t.Summary, err = r.reader.TriageSummary(r.Context(), study.Filter{})
	return err
}

func (a *action) changeRules(r *request) (added []triage.Entry, err error) {
	now := time.Now().UTC().Truncate(time.Second)
	w := triage.Window{From: now}
	a.read("prefix", func(text string) (err error) { w.Prefix, err = listfile.ParsePrefix(text); return err })
	a.read("as", func(text string) (err error) { w.AS, err = datafile.ParseASN(text); return err })
	a.read("kind", func(text string) error { return w.Kind.UnmarshalText([]byte(text)) })
	a.read("from", func(text string) (err error) { w.From, err = triage.ParseTime(text, now); return err })
	a.read("until", func(text string) (err error) { w.Until, err = triage.ParseTime(text, w.From); return err })
	err = a.do(func() (err error) {
		switch verb := a.Get("action"); verb {
		case addMaintenance:
			added, err = r.reader.AddMaintenance(r.Context(), a.by(r), a.Get("note"), w)
		case forgetRule:
			added, err = r.reader.Forget(r.Context(), a.by(r), a.Get("note"), a.Get("rule"))
		default:
			err = &triage.Mistake{Field: "action", Text: fmt.Sprintf("%.40q is not an action; use %s or %s", verb, addMaintenance, forgetRule)}
		}
		return err
	})
	return added, err
}

func (c *Console) triagePage(t *triageAnswer, sent *action) *doc.Document {
	d := &doc.Document{Title: "Triage", Scope: doc.Join([]doc.Text{
		doc.Link("/incidents?state=new", "New"), doc.Link("/incidents?state=acknowledged", "Acknowledged"),
		doc.Link("/incidents?state=dismissed", "Dismissed"), doc.Link("/incidents?state=muted", "Muted"),
	}, " · ")}
	summary := page.TriageSummary(t.Summary)
	if t.Dismissed > 0 {
		summary = slices.Insert(summary, 1, doc.Block(doc.Heading{Text: "Evidence of the dismissed incidents"}))
	}
	d.Add(summary...)
	d.Add(doc.Heading{Text: "Maintenance windows, and what dismissals have taught", Anchor: "rules"})
	d.Add(entriesOr(t.Rules, "The store has none. Rules of the ignore list are not shown here."))
	if c.options.Config.Triage {
		d.Add(ruleForms(t.Rules, sent)...)
	} else {
		d.Add(doc.Aside(doc.Plain("This console is read-only. To change these here, " + howToTriage + ".")))
	}
	d.Add(doc.Heading{Text: "History, the newest first", Anchor: "history"})
	if t.History.Total == 0 || len(t.History.Items) > 0 {
		d.Add(entriesOr(t.History.Items, "Nobody has acknowledged, dismissed or muted an incident yet."))
	}
	d.Add(t.History.pager()...)
	return d
}

func entriesOr(entries []triage.Entry, none string) doc.Block {
	if len(entries) == 0 {
		return doc.Paragraph(doc.Styled(doc.Quiet, none))
	}
	return page.TriageEntries(entries)
}

func ruleForms(rules []triage.Entry, sent *action) []doc.Block {
	window := doc.Actions{Address: "/triage", Buttons: []doc.Choice{choice(addMaintenance, "Add a maintenance window")}, Fields: append([]doc.Field{
		{Name: "prefix", Label: "Prefix", Hint: "192.0.2.0/24"}, {Name: "as", Label: "Or AS", Hint: "64496"},
		{Name: "from", Label: "From (UTC)", Hint: "now, or 22:00"}, {Name: "until", Label: "Until", Hint: "2h, or a time"},
	}, noteAndName()...)}
	menu := doc.Field{Name: "rule", Label: "Rule", Choices: []doc.Choice{choice("", "(choose one)")}}
	for _, rule := range rules {
		menu.Choices = append(menu.Choices, choice(rule.ID, rule.Rule))
	}
	forget := doc.Actions{Address: "/triage", Buttons: []doc.Choice{choice(forgetRule, "Take it back")}, Fields: append([]doc.Field{menu}, noteAndName()...)}
	if sent.Get("action") == forgetRule {
		return []doc.Block{window, sent.refill(forget)}
	}
	if len(rules) == 0 {
		return []doc.Block{sent.refill(window)}
	}
	return []doc.Block{sent.refill(window), forget}
}
