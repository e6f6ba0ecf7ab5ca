package agreement

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"html"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/report"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/command/query"
	"github.com/leakscope/leakscope/internal/report/console"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
)

// compareIncidents checks that the view has exactly these incidents, with every scalar of their JSON and their lists.
func (r *rig) compareIncidents(where string, view, others []record) {
	r.Helper()
	byID := map[string]record{}
	for _, row := range view {
		byID[row.text("id")] = row
	}
	if len(view) != len(others) || len(byID) != len(view) {
		r.Fatalf("%s: %d incidents, but the view has %d rows with %d IDs", where, len(others), len(view), len(byID))
	}
	for _, in := range others {
		row := byID[in.text("id")]
		for field, want := range flattened(in) {
			got := string(row[field])
			if cut := field == "prefixes" || field == "victim_as"; cut && len(want) > 2 {
				// The view has them all, and the JSON the first.
				got, want = got[:min(len(got), len(want)-1)], want[:len(want)-1]
			}
			if got != want {
				r.Fatalf("%s: incident %s has %s %.200s, but in the view %.200s", where, in.text("id"), field, want, got)
			}
		}
	}
}

// flattened returns the JSON that each column of the view must have.
func flattened(in record) map[string]string {
	columns := map[string]string{"score_partial": "false", "lists_partial": "false", "unseen_because": `""`, "ignore_reason": `""`, "aliases": "[]"}
	lists := []string{"prefixes", "victim_as", "other_suspects", "sources", "aliases"}
	for field, value := range in {
		var compact bytes.Buffer
		_ = json.Compact(&compact, value) // It was decoded.
		switch {
		case field == "peak" || field == "now":
			var size record
			_ = json.Unmarshal(value, &size)
			for part, v := range size {
				columns[field+"_"+part] = string(v)
			}
		case field == "evidence":
			var evidence []detect.Evidence
			_ = json.Unmarshal(value, &evidence)
			tags := []string{}
			for _, e := range evidence {
				tags = append(tags, e.Tag)
			}
			columns[field] = string(must(json.Marshal(tags)))
		case value[0] != '{' && value[0] != '[' || slices.Contains(lists, field):
			columns[field] = compact.String()
		}
	}
	return columns
}

// viewIsDerived compares the view with incidents that are derived from all observations.
func (r *rig) viewIsDerived(when string) {
	r.Helper()
	var derived []record
	incidents := must(r.study().NewReader(r.Context()).Incidents(r.Context(), study.Filter{Ignored: true}))
	r.check(json.Unmarshal(must(json.Marshal(incidents)), &derived))
	r.compareIncidents(when, r.view(), derived)
}

// allAgree compares the view with the reports, the console and the routes. It exports the
// routes, and reads the pages, of the high incidents and of a sample of the others.
func (r *rig) allAgree(sampled int) {
	view := r.view()
	all := report.Filter{Ignored: true}
	reporter := r.reporter()
	r.compareIncidents("the reports", view, append(
		decoded[record](must(reporter.Leaks(r.Context(), all))), decoded[record](must(reporter.Hijacks(r.Context(), all)))...))
	r.sameTallies("the summary", decoded[tallies](must(reporter.Summary(r.Context(), report.Filter{})))[0])

	r.site = nil // The rows or the settings may have changed.
	site := r.console()
	r.consoleAgrees(site, view)
	r.verdictsAgree()

	slices.SortFunc(view, func(a, b record) int { return strings.Compare(a.text("id"), b.text("id")) })
	chosen := rand.New(rand.NewPCG(1, 2)).Perm(len(view))[:min(sampled, len(view))]
	reader := r.study().NewReader(r.Context())
	for i, row := range view {
		if row.text("severity") == "high" || slices.Contains(chosen, i) {
			r.routesAgree(reader, row)
			r.pageHas(site, "/incidents/"+row.text("id"), "Prefixes in all "+human.Number(row.number("prefix_count"))+
				" .*Peers in all "+human.Number(row.number("peers"))+" ")
		}
	}
}

// console returns the same one each time, so that it counts an incident's routes once.
func (r *rig) console() http.Handler {
	if r.site == nil {
		r.site = must(console.New(console.Options{Store: r.store, Dataset: dataset, Detect: r.detect, Config: console.Config{Timeout: 1 << 50}}))
	}
	return r.site
}

type tallies struct{ Leaks, Hijacks study.Tally }

func (r *rig) sameTallies(where string, got tallies) {
	r.Helper()
	for kind, tally := range map[string]study.Tally{"leak": got.Leaks, "hijack": got.Hijacks} {
		want := r.rows(`SELECT countIf(severity = 'high'), countIf(severity = 'medium'), countIf(severity = 'low')
			FROM incidents WHERE NOT ignored AND kind = '` + kind + "'")
		if got := fmt.Sprintf("%d\t%d\t%d", tally.High, tally.Medium, tally.Low); got != want {
			r.Errorf("%s counts %q of the kind %s, and the view %q", where, got, kind, want)
		}
	}
}

func (r *rig) get(site http.Handler, path string) []byte {
	r.Helper()
	answer := httptest.NewRecorder()
	site.ServeHTTP(answer, httptest.NewRequestWithContext(r.Context(), http.MethodGet, "http://localhost"+path, nil))
	if answer.Code != http.StatusOK {
		r.Fatalf("%s: status %d: %.300s", path, answer.Code, answer.Body)
	}
	return answer.Body.Bytes()
}

var tags = regexp.MustCompile(`(\s|<[^>]*>)+`)

func (r *rig) pageHas(site http.Handler, path, pattern string) {
	r.Helper()
	text := html.UnescapeString(tags.ReplaceAllString(string(r.get(site, path)), " "))
	if !regexp.MustCompile(pattern).MatchString(text) {
		r.Errorf("the page %s lacks %q, which the view gives: %.1200s", path, pattern, text)
	}
}

func (r *rig) consoleAgrees(site http.Handler, view []record) {
	var listed []record
	for len(listed) < len(view) {
		var page struct {
			Items []record
			Total int
		}
		r.check(json.Unmarshal(r.get(site, fmt.Sprint("/api/v1/incidents?ignored=true&limit=1000&offset=", len(listed))), &page))
		if page.Total != len(view) {
			r.Fatalf("the API has %d incidents, and the view %d", page.Total, len(view))
		}
		listed = append(listed, page.Items...)
	}
	r.compareIncidents("the API", view, listed)
	var overview tallies
	r.check(json.Unmarshal(r.get(site, "/api/v1/overview"), &overview))
	r.sameTallies("the overview", overview)

	count := func(condition string) string {
		return human.Number(must(store.Select[struct{ N int }](r.Context(), r.store, "SELECT count() AS N FROM incidents WHERE NOT ignored AND "+condition, nil))[0].N)
	}
	for label, kind := range map[string]string{"Hijacks": "kind = 'hijack'", "Leaks": "kind = 'leak'"} {
		r.pageHas(site, "/", label+", high or medium "+count(kind+" AND severity != 'low'")+" [^A-Z]* "+count(kind+" AND severity = 'low'")+" low")
	}
	for filter, condition := range map[string]string{
		"": "true", "kind=leak": "kind = 'leak'", "min_severity=medium": "severity != 'low'", "class=origin": "class = 'origin'",
	} {
		r.pageHas(site, "/incidents?"+filter, " "+count(condition)+" incidents?[, ]")
	}
}

// verdictsAgree counts the prefixes of every incident by the rule of the manual, in one query.
func (r *rig) verdictsAgree() {
	wrong := r.rows(`
		SELECT id, kind, prefix_count, length(prefixes), found
		FROM incidents
		LEFT JOIN (
			SELECT id, uniqExact(v.prefix) AS found
			FROM verdicts AS v
			JOIN (SELECT id, suspect_as, sources, start, coalesce(end, unseen_since, now()) AS until, arrayJoin(prefixes) AS prefix FROM incidents) AS i USING prefix
			WHERE has(sources, source) AND received BETWEEN start - 60 AND until AND event != 'withdraw' AND distinguisher != 'multicast'
				AND (has(as_path, suspect_as) OR peer_as = suspect_as)
			GROUP BY id
		) AS counted USING id
		WHERE found != prefix_count OR length(prefixes) != prefix_count OR length(victim_as) != victim_count`)
	if wrong != "" {
		r.Errorf("the rows of verdicts disagree (ID, kind, prefix_count, prefixes in the view, prefixes with rows):\n%s", wrong)
	}
}

func (r *rig) routesAgree(reader *study.Reader, row record) {
	in := must(reader.Incident(r.Context(), row.text("id")))
	var exported bytes.Buffer
	r.check(query.WriteRoutes(r.Context(), r.store, reader.RoutesOf(&in), "csv", &exported))
	lines := csv.NewReader(&exported)
	column := slices.Index(must(lines.Read()), "prefix")
	prefixes := map[string]bool{}
	for _, line := range must(lines.ReadAll()) {
		prefixes[line[column]] = true
	}
	if len(prefixes) != row.number("prefix_count") {
		r.Errorf("the routes of %s have %d prefixes, and the view says %d", in.ID, len(prefixes), row.number("prefix_count"))
	}
}
