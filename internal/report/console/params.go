package console

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/internal/text/when"
)

const (
	defaultLimit = 50
	maxLimit     = 1000
	maxOffset    = 1 << 30
)

// params reads a request's query. An empty value counts as none, since that is
// what a form sends for a box left blank. It gathers the mistakes in err.
type params struct {
	url.Values
	path string
	err  error
}

func paramsOf(r *request) *params {
	return &params{Values: r.URL.Query(), path: r.URL.EscapedPath()}
}

// read passes the value of a parameter to parse, if there is one.
func (p *params) read(name string, parse func(string) error) {
	value := strings.TrimSpace(p.Get(name))
	if value == "" {
		return
	}
	if err := parse(value); err != nil {
		p.reject(name, err)
	}
}

// reject notes that a parameter cannot be used. A view that returns p.err then shows its form again.
func (p *params) reject(name string, cause error) {
	if wrong, ok := errors.AsType[mistakes](p.err); ok || p.err == nil {
		p.err = append(wrong, mistake{name, cause})
	}
}

func (p *params) time(name string) (t time.Time) {
	p.read(name, func(text string) (err error) { t, err = when.Parse(text, time.Now()); return err })
	return t
}

func (p *params) number(name string, n, least, most int) int {
	p.read(name, func(text string) (err error) {
		n, err = strconv.Atoi(text)
		if err != nil || n < least || n > most {
			return fmt.Errorf("%.40q is not a number from %d to %d", text, least, most)
		}
		return nil
	})
	return n
}

func (p *params) window() study.Window {
	from := p.time("from")
	w := study.Window{From: from, To: when.End(from, p.time("to"), p.Get("to"))}
	if !w.To.IsZero() && w.From.After(w.To) {
		p.reject("to", fmt.Errorf("%s is earlier than From, %s", page.Timestamp(w.To), page.Timestamp(w.From)))
	}
	return w
}

func (p *params) filter() study.Filter {
	f := study.Filter{Window: p.window()}
	p.read("kind", func(text string) error { return f.Kind.UnmarshalText([]byte(text)) })
	p.read("min_severity", func(text string) error { return f.MinSeverity.UnmarshalText([]byte(text)) })
	p.read("as", func(text string) (err error) { f.AS, err = study.ParseASNs(text); return err })
	p.read("prefix", func(text string) (err error) { f.Prefixes, err = study.ParsePrefixes(text); return err })
	p.read("ignored", func(text string) (err error) {
		f.Ignored, err = strconv.ParseBool(text)
		if err != nil {
			return fmt.Errorf("%.40q is neither true nor false", text)
		}
		return nil
	})
	return f
}

// with returns the address of the request with one parameter changed, from its
// first page on.
func (p *params) with(name, value string) string {
	values := maps.Clone(p.Values)
	values.Del("offset")
	values.Set(name, value)
	maps.DeleteFunc(values, func(_ string, v []string) bool { return v[0] == "" })
	return p.path + "?" + values.Encode()
}

func (p *params) field(name, label, hint string) doc.Field {
	return doc.Field{Name: name, Label: label, Value: p.Get(name), Hint: hint}
}

func (p *params) menu(name, label string, choices ...doc.Choice) doc.Field {
	return doc.Field{Name: name, Label: label, Value: p.Get(name), Choices: choices}
}

func (p *params) windowFields() []doc.Field {
	return []doc.Field{p.field("from", "From (UTC)", "24h, or a date"), p.field("to", "To", "now")}
}

func choice(value, label string) doc.Choice { return doc.Choice{Value: value, Label: label} }

func severityChoices() []doc.Choice {
	return []doc.Choice{choice("", "All"), choice(detect.Medium.String(), "Medium and high"), choice(detect.High.String(), "High")}
}

// paging says which part of a list an answer holds.
type paging struct {
	Total  int `json:"total"`
	Offset int `json:"offset"`
	Limit  int `json:"limit"`
	// Next is the address of the following page, if there is one.
	Next string `json:"next,omitempty"`

	previous string
}

// paged is one page of a list.
type paged[T any] struct {
	Items []T `json:"items"`
	paging
}

func (p *params) paging() paging {
	return paging{Offset: p.number("offset", 0, 0, maxOffset), Limit: p.number("limit", defaultLimit, 1, maxLimit)}
}

// paginate returns the page of all that pg asks for.
func paginate[T any](p *params, pg paging, all []T) paged[T] {
	pg.Total = len(all)
	start, end := min(pg.Offset, len(all)), min(pg.Offset+pg.Limit, len(all))
	if end < len(all) {
		pg.Next = p.with("offset", strconv.Itoa(end))
	}
	if start > 0 {
		pg.previous = p.with("offset", strconv.Itoa(max(0, start-pg.Limit)))
	}
	return paged[T]{append([]T{}, all[start:end]...), pg}
}

// pager returns nothing for a list that fits on one page.
func (pg paging) pager() []doc.Block {
	if pg.Next == "" && pg.previous == "" {
		return nil
	}
	position := fmt.Sprintf("%s to %s of %s", human.Number(min(pg.Offset+1, pg.Total)), human.Number(min(pg.Offset+pg.Limit, pg.Total)), human.Number(pg.Total))
	return []doc.Block{doc.Pager{Previous: pg.previous, Position: position, Next: pg.Next}}
}
