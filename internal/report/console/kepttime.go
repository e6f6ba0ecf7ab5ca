package console

import (
	"net/url"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
)

// keptTime is the time that the reader has chosen, for pages of a moment and for those of a range.
// The moment 18:49:59 and the range that ends at 18:50:00 stand for each other.
type keptTime struct{ at, from, to string }

func momentOnly(at time.Time) keptTime {
	return keptTime{at: at.Format(time.RFC3339), to: at.Add(time.Second).Format(time.RFC3339)}
}

// moment returns the parameter at, or else the last second of the range. It is zero for the end of the data.
func (p *params) moment() time.Time {
	if at := p.time("at"); !at.IsZero() {
		return at
	}
	if to := p.window().To; !to.IsZero() {
		return to.Add(-time.Second)
	}
	return time.Time{}
}

func (p *params) keptTime() (kept keptTime) {
	if at := p.moment(); !at.IsZero() {
		kept = momentOnly(at)
	}
	kept.from = strings.TrimSpace(p.Get("from"))
	return kept
}

// onto adds the time to an address, unless that has its own or leads to a page without one.
func (k keptTime) onto(href string) string {
	u, err := url.Parse(href)
	if err != nil || k == (keptTime{}) || !strings.HasPrefix(href, "/") {
		return href
	}
	query := u.Query()
	if query.Has("at") || query.Has("from") || query.Has("to") {
		return href
	}
	set := func(name, value string) {
		if value != "" {
			query.Set(name, value)
		}
	}
	switch {
	case strings.HasPrefix(u.Path, "/prefix/"), strings.HasPrefix(u.Path, "/incidents/"), u.Path == "/check":
		set("at", k.at)
	case strings.HasPrefix(u.Path, "/as/"), u.Path == "/incidents":
		set("from", k.from)
		set("to", k.to)
	default:
		return href
	}
	u.RawQuery = query.Encode()
	return u.String()
}

// keepingTime makes the reader's time follow the links of a view's page.
func keepingTime(v view) view {
	return func(r *request) (result, error) {
		res, err := v(r)
		kept, document := paramsOf(r).keptTime(), res.document
		if document != nil && kept != (keptTime{}) {
			res.document = func(b page.Builder) *doc.Document {
				d := document(b)
				d.Relink(kept.onto)
				return d
			}
		}
		return res, err
	}
}
