package console

import (
	"encoding"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/when"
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
	f.Ignored, f.Began = p.boolean("ignored"), p.boolean("began")
	f.Classes, f.States = namesOf[detect.Class](p, "class"), namesOf[detect.State](p, "state")
	f.Sources = p.list("source")
	return f
}

func (p *params) boolean(name string) (b bool) {
	p.read(name, func(text string) error {
		text = strings.ToLower(text)
		b = slices.Contains([]string{"true", "t", "1", "yes", "on"}, text)
		if !b && !slices.Contains([]string{"false", "f", "0", "no", "off"}, text) {
			return fmt.Errorf("%.40q is neither true nor false", text)
		}
		return nil
	})
	return b
}

// list returns the values of a parameter that is repeated, or has commas between them.
func (p *params) list(name string) (values []string) {
	for value := range strings.SplitSeq(strings.Join(p.Values[name], ","), ",") {
		if strings.TrimSpace(value) != "" {
			values = append(values, strings.TrimSpace(value))
		}
	}
	return values
}

// namesOf reads a list of the names of a type's values, with hyphens or spaces for underscores.
func namesOf[T any, P interface {
	*T
	encoding.TextUnmarshaler
}](p *params, name string) []T {
	var values []T
	for _, text := range p.list(name) {
		var value T
		if err := P(&value).UnmarshalText([]byte(strings.NewReplacer("-", "_", " ", "_").Replace(text))); err != nil {
			p.reject(name, err)
		}
		values = append(values, value)
	}
	return values
}

// with returns the address of the request with some parameters changed, from its
// first page on. It takes a name and a value for each.
func (p *params) with(changes ...string) string {
	values := maps.Clone(p.Values)
	values.Del("offset")
	for change := range slices.Chunk(changes, 2) {
		values.Set(change[0], change[1])
	}
	maps.DeleteFunc(values, func(_ string, v []string) bool { return strings.Join(v, "") == "" })
	return strings.TrimSuffix(p.path+"?"+values.Encode(), "?")
}

// minor marks fields as those that a form folds away.
func minor(fields ...doc.Field) []doc.Field {
	for i := range fields {
		fields[i].Minor = true
	}
	return fields
}

func (p *params) field(name, label, hint string) doc.Field {
	return doc.Field{Name: name, Label: label, Value: p.Get(name), Hint: hint}
}

func (p *params) menu(name, label string, choices ...doc.Choice) doc.Field {
	return doc.Field{Name: name, Label: label, Value: strings.Join(p.Values[name], ","), Choices: choices}
}

func (p *params) windowFields() []doc.Field {
	return []doc.Field{p.field("from", "From (UTC)", "24h, or a date"), p.field("to", "To", "now")}
}

func choice(value, label string) doc.Choice { return doc.Choice{Value: value, Label: label} }

func severityChoices() []doc.Choice {
	return []doc.Choice{choice("", "All"), choice(detect.Medium.String(), "Medium and high"), choice(detect.High.String(), "High")}
}
