package console

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/command/query"
	"github.com/leakscope/leakscope/internal/dev/reporttest"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

func need[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestAnIncidentsPages(t *testing.T) {
	s := reporttest.Sample(t, "archive", asrel.NewNames(time.Time{}, map[rib.ASN]string{64504: "Example Video"}))
	c := newConsole(t, s, Options{})
	hijack := getJSON[paged[study.Entry]](t, c, "/incidents?kind=hijack&as=64507").Items[0]
	leak := getJSON[paged[study.Entry]](t, c, "/incidents?kind=leak&sort=prefixes").Items[0]

	t.Run("searching", func(t *testing.T) {
		for _, in := range []study.Entry{hijack, leak} {
			for q, found := range map[string]bool{
				"": true, "AS 64504": true, "64504": true, "example VIDEO": true, "198.19.0.0 /22": true, "198.19": true,
				"AS1": false, "nobody": false, "10.9.9.9": false, "2001:db8:ffff::1": false, "<b>": false,
			} {
				for _, list := range []string{"/victims?q=", "/prefixes?q="} {
					path := "/incidents/" + in.ID + list + url.QueryEscape(q)
					if got := getJSON[paged[struct{}]](t, c, path); got.Total > 0 != found {
						t.Errorf("%s finds %d", path, got.Total)
					}
					if w := get(c, path); w.Code != http.StatusOK || strings.Contains(w.Body.String(), "<b>") {
						t.Errorf("%s: status %d\n%s", path, w.Code, w.Body)
					}
				}
			}
		}
	})

	t.Run("origin history", func(t *testing.T) {
		d := getJSON[study.Details](t, c, "/incidents/"+hijack.ID)
		if len(d.Origins) < 2 {
			t.Fatalf("the origins are %+v", d.Origins)
		}
		taken, covering := d.Origins[0], d.Origins[len(d.Origins)-1]
		if got, want := fmt.Sprint(taken.Origin, taken.Before, taken.During, taken.After, taken.First), fmt.Sprint(64507, 0, d.Peers, 0, d.Start); got != want {
			t.Errorf("the hijacked prefix has %s, want %s", got, want)
		}
		if covering.Covers != taken.Prefix || covering.Origin != 64504 || covering.Before == 0 || covering.During < covering.Before {
			t.Errorf("the covering prefix has %+v", covering)
		}
		if link := fmt.Sprintf("/prefix/%s?at=%s", taken.Prefix, d.Peak.Time.Format(time.RFC3339)); !strings.Contains(get(c, "/incidents/"+d.ID).Body.String(), link) {
			t.Errorf("the page has no link to %s", link)
		}
	})

	t.Run("downloads", func(t *testing.T) {
		files := map[string][]byte{}
		for _, name := range incidentFileNames() {
			w := get(c, apiRoot+"/incidents/"+leak.ID+"/"+name)
			if w.Code != http.StatusOK || !strings.Contains(w.Header().Get("Content-Disposition"), leak.ID+"-"+name) {
				t.Errorf("%s: status %d, headers %v", name, w.Code, w.Header())
			}
			files[name] = w.Body.Bytes()
		}
		reader := c.study.NewReader(t.Context())
		var want bytes.Buffer
		if err := query.WriteRoutes(t.Context(), s, reader.RoutesOf(new(need(reader.Incident(t.Context(), leak.ID)))), "csv", &want); err != nil {
			t.Fatal(err)
		}
		rows := need(csv.NewReader(&want).ReadAll())
		if got := need(csv.NewReader(bytes.NewReader(files["routes.csv"])).ReadAll()); fmt.Sprint(got) != fmt.Sprint(rows) || len(rows) <= leak.PrefixCount {
			t.Errorf("routes.csv has %d rows, and the command gives %d", len(got), len(rows))
		}
		for name, objects := range map[string]int{"routes.json": len(rows) - 1, "report.json": 1} {
			var got []json.RawMessage
			if err := json.Unmarshal(files[name], &got); err != nil || len(got) != objects {
				t.Errorf("%s has %d objects, want %d: %v", name, len(got), objects, err)
			}
		}
		for name, start := range map[string]string{"routes.parquet": "PAR1", "report.html": "<!doctype html>", "report.md": "# Suspected route leak"} {
			if !bytes.HasPrefix(files[name], []byte(start)) {
				t.Errorf("%s begins with %.40q", name, files[name])
			}
		}
		for _, path := range []string{"/incidents/" + leak.ID + "/routes.xls", "/incidents/000000000000/routes.csv"} {
			if w := get(c, apiRoot+path); w.Code != http.StatusNotFound {
				t.Errorf("%s: status %d", path, w.Code)
			}
		}
	})
}
