package console

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
)

// mistake is a parameter that cannot be used.
type mistake struct {
	name  string
	cause error
}

// mistakes are those of one request. The API answers with the first.
type mistakes []mistake

func (m mistakes) Error() string { return fmt.Sprintf("the parameter %s: %v", m[0].name, m[0].cause) }

func (m mistakes) Unwrap() error { return httpError{http.StatusBadRequest, m.Error()} }

// withPageHabits gives every view what all pages have in common.
func withPageHabits(routes []route) []route {
	for i := range routes {
		routes[i].view = formsAgain(keepingTime(routes[i].view))
	}
	return routes
}

// searchAgain answers an address that names no prefix or AS with the search form.
func searchAgain(text string, cause error) result {
	sent := url.Values{"q": {text}}
	return result{mistake: &httpError{http.StatusBadRequest, cause.Error()}, document: func(page.Builder) *doc.Document {
		return mistakes{{"q", cause}}.onForms(searchPage(&params{Values: sent}), sent)
	}}
}

// formsAgain answers mistakes in the parameters of a page with its own forms, filled in as they were sent and
// with each message at its box. It learns the forms by running the view without the mistaken parameters.
func formsAgain(v view) view {
	return func(r *request) (result, error) {
		res, err := v(r)
		wrong, ok := errors.AsType[mistakes](err)
		if !ok || r.Method == http.MethodPost || strings.HasPrefix(r.URL.Path, apiRoot) {
			return res, err
		}
		sent, kept := r.URL.Query(), r.URL.Query()
		for _, m := range wrong {
			kept.Del(m.name)
		}
		corrected := *r
		corrected.Request = r.Clone(r.Context())
		corrected.URL.RawQuery = kept.Encode()
		res, failed := v(&corrected)
		// One mistake can hide another, and a search that finds something has no form.
		if more, ok := errors.AsType[mistakes](failed); ok || failed == nil && res.document == nil {
			corrected.URL.RawQuery = ""
			wrong = append(wrong, more...)
			res, failed = v(&corrected)
		}
		if failed != nil || res.document == nil {
			return result{}, err
		}
		return result{
			mistake:  &httpError{http.StatusBadRequest, wrong.Error()},
			document: func(b page.Builder) *doc.Document { return wrong.onForms(res.document(b), sent) },
		}, nil
	}
}

// onForms keeps of a page only its title and the forms with a mistake, since the rest does not answer what was asked.
func (m mistakes) onForms(whole *doc.Document, sent url.Values) *doc.Document {
	forms := doc.Forms(whole.Blocks)
	d := &doc.Document{Title: whole.Title}
	for _, wrong := range m {
		if !slices.ContainsFunc(forms, func(f doc.Form) bool { return f.Asks(wrong.name) }) {
			d.Add(doc.Note{Label: "Not understood", Tone: doc.Bad, Text: doc.Plain(page.Capital(mistakes{wrong}.Error()) + ".")})
		}
	}
	mistaken := slices.DeleteFunc(slices.Clone(forms), func(f doc.Form) bool {
		return !slices.ContainsFunc(m, func(wrong mistake) bool { return f.Asks(wrong.name) })
	})
	if len(mistaken) == 0 {
		mistaken = forms[:min(len(forms), 1)]
	}
	for _, form := range mistaken {
		d.Add(m.onForm(form, sent))
	}
	if len(forms) == 0 {
		d.Add(doc.Paragraph(doc.Link("/", "Back to the overview")))
	}
	return d
}

func (m mistakes) onForm(form doc.Form, sent url.Values) doc.Form {
	form.Fields = slices.Clone(form.Fields)
	for i := range form.Fields {
		field := &form.Fields[i]
		at := slices.IndexFunc(m, func(wrong mistake) bool { return wrong.name == field.Name })
		if field.Label != "" && at >= 0 {
			field.Mistake = page.Capital(m[at].cause.Error()) + "."
		}
		if field.Label != "" && sent.Has(field.Name) {
			field.Value = strings.Join(sent[field.Name], ",")
		}
	}
	return form
}
