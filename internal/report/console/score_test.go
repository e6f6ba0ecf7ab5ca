package console

import (
	"net/url"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
)

func TestTheOverviewAndTheListExplainAPartialScore(t *testing.T) {
	for _, partial := range []bool{false, true} {
		entries := []study.Entry{{Incident: detect.Incident{Kind: detect.Hijack, Class: detect.Origin, Score: 17, ScorePartial: partial}}}
		p := &params{Values: url.Values{}}
		for _, d := range []*doc.Document{
			overview{Summary: &study.Summary{}, others: entries}.document(page.Builder{}, p, study.Filter{}),
			(&incidentList{rows: paginate(p, p.paging(), entries)}).document(page.Builder{}, p),
		} {
			html, err := d.HTML(doc.Console)
			if err != nil {
				t.Fatal(err)
			}
			for _, words := range []string{"17 (partial)", "Upgrade this leakscope"} {
				if strings.Contains(string(html), words) != partial {
					t.Errorf("%s, with ScorePartial %t: look for %q in\n%s", d.Title, partial, words, html)
				}
			}
		}
	}
}

func TestOpenAPIDescribesAnIncident(t *testing.T) {
	api := getJSON[openAPIDocument](t, newConsole(t, nil, Options{}), "/openapi.json")
	answer := func(path string) *schema {
		return api.Paths[path].Get.Responses["200"].Content["application/json"].Schema
	}
	for name, incident := range map[string]*schema{
		"one incident": answer("/incidents/{id}"),
		"the list":     answer("/incidents").Properties["items"].Items,
	} {
		if field := incident.Properties["score_partial"]; field == nil || field.Type != "boolean" {
			t.Errorf("%s: score_partial is described as %+v", name, field)
		}
		if links := incident.Properties["guessed_links"]; links.Items.Type != "array" || incident.Properties["lead_id"] == nil {
			t.Errorf("%s: lead_id is missing, or a guessed link is described as %+v", name, links.Items)
		}
	}
}
