package analyze

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/rpki"
)

const weekDays = 5

// week is three collectors, of which the last joins on the third day, and an RPKI
// export for each day. All see one hijack.
type week struct {
	history
	exports string
	paths   []string
}

func newWeek(t *testing.T, s *store.Store) week {
	w := week{history: newHistory(t, s)}
	for d := range weekDays {
		w.exports = filepath.Dir(w.export(d, ""))
	}
	for n, firstDay := range []int{0, 0, 2} {
		name := fmt.Sprint("rrc0", n)
		own := strings.NewReplacer("192.0.2.", fmt.Sprintf("192.0.%d.", 10+n))
		w.file(name+"/dump", own.Replace(dumped(time.Duration(firstDay)*day)))
		for d := firstDay; d < weekDays; d++ {
			at := time.Duration(d)*day + time.Hour
			middle := ""
			if n == 1 && d == 0 {
				middle = "BGP4MP|damaged\n"
			}
			w.file(fmt.Sprint(name, "/updates.", d), own.Replace(ordinary(at)+middle+announced(at+time.Hour, firstPart, hijacker)+withdrawn(at+2*time.Hour, firstPart)))
		}
		w.paths = append(w.paths, filepath.Join(w.dir, name))
	}
	return w
}

// export writes that of a day. The ordinary route is invalid on the second and the last.
func (w week) export(d int, fault string) string {
	return w.file(fmt.Sprint("rpki/", d, ".json"), fmt.Sprintf(
		`{"metadata": {"generated": %d}, "roas": [{"asn": %d, "prefix": %q}, {"asn": %d, "prefix": "30.0.0.0/16"}%s]}`,
		epoch.Add(time.Duration(d)*day).Unix(), owner, block, 2000+[weekDays]int{0, 1, 0, 0, 2}[d], fault))
}

// analyzeOn reads the week on some cores, and counts the snapshots that are made of files.
func (w week) analyzeOn(ctx context.Context, cores int, change func(*Options)) (summary *Summary, parsed int, err error) {
	data, err := contextdata.Files{Paths: map[*contextdata.Kind][]string{contextdata.RPKI.Kind: {w.exports}}}.Open()
	w.must(err)
	seen := map[*rpki.Snapshot]bool{}
	counted := contextdata.RPKI.Timeline(func(t time.Time) (*rpki.Snapshot, time.Time, error) {
		snapshot, until, err := contextdata.RPKI.Func(data)(t)
		seen[snapshot] = true
		return snapshot, until, err
	})
	summary, err = w.try(ctx, func(o *Options) {
		o.Data, o.Cores, o.Memory = contextdata.Timelines{contextdata.RPKI.Kind: counted}, cores, 1<<40
		if change != nil {
			change(o)
		}
	}, w.paths...)
	return summary, len(seen), err
}

func (w week) finish(want string) {
	w.Helper()
	_, _, err := w.analyzeOn(w.Context(), 3, nil)
	w.must(err)
	w.expect(want)
}

func (w week) query(sql string) string {
	return storetest.Rows(w, w.store, fmt.Sprintf(sql, w.Name()))
}

// onMessage calls a function from the goroutine that logs a message with some text.
type onMessage struct {
	slog.Handler
	text string
	do   func()
}

func (h onMessage) Handle(_ context.Context, r slog.Record) error {
	if strings.Contains(r.Message, h.text) {
		h.do()
	}
	return nil
}

func TestSourcesSideBySideEndAsInTurn(t *testing.T) {
	s := storetest.Open(t)
	inTurn := newWeek(t, s)
	wantSummary, _, err := inTurn.analyzeOn(t.Context(), 1, nil)
	inTurn.must(err)
	want := inTurn.outcome()
	if !strings.Contains(want, `"kind": "hijack"`) || !strings.Contains(want, "rescore") || len(wantSummary.ends) != 3 {
		t.Fatalf("the week gave %+v and\n%s", wantSummary, want)
	}
	for name, steps := range map[string]func(week){
		"more sources than cores": func(w week) {
			var done, total int64
			summary, _, err := w.analyzeOn(w.Context(), 2, func(o *Options) {
				o.OnProgress = func(d, all int64) {
					if d < done {
						w.Errorf("progress went back from %d to %d", done, d)
					}
					done, total = d, all
				}
			})
			w.must(err)
			if !reflect.DeepEqual(summary, wantSummary) || done != total || done != summary.Bytes {
				w.Errorf("after %d of %d bytes the summary is\n%+v, want\n%+v", done, total, summary, wantSummary)
			}
		},
		"an interruption in the middle of a file": func(w week) {
			ctx, interrupt := context.WithCancel(w.Context())
			defer interrupt()
			halfRead := make(chan struct{})
			_, _, err := w.analyzeOn(ctx, 3, func(o *Options) {
				o.Log = slog.New(onMessage{o.Log.Handler(), "rrc01/updates.0: ", func() {
					close(halfRead)
					<-ctx.Done()
				}})
				o.AfterCommit = func([]detect.Observation) {
					if w.query("SELECT uniqExact(source) FROM inputs WHERE dataset = '%s'") == "2" {
						go func() {
							<-halfRead
							interrupt()
						}()
					}
				}
			})
			if stored := w.query("SELECT DISTINCT source FROM verdicts WHERE dataset = '%s' ORDER BY ALL"); !errors.Is(err, context.Canceled) || stored != "rrc00\nrrc02" {
				w.Errorf("the run gave %v, and rows of %q", err, stored)
			}
			w.finish(want)
		},
		"an error": func(w week) {
			w.export(weekDays-1, ", {")
			_, _, err := w.analyzeOn(w.Context(), 3, func(o *Options) { o.CommitEvery = 0 })
			if open := w.query("SELECT count() FROM runs WHERE dataset = '%s' AND state = 'open'"); err == nil || !strings.Contains(err.Error(), "4.json") || open != "0" {
				w.Errorf("the run gave %v, and left %s open", err, open)
			}
			w.export(weekDays-1, "")
			w.finish(want)
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWeek(t, s)
			steps(w)
			w.expect(want)
		})
	}
}

func TestSourcesAtDifferentDaysShareTheirData(t *testing.T) {
	w := newWeek(t, storetest.Open(t))
	for d := range weekDays {
		w.export(d, fmt.Sprintf(`, {"asn": %d, "prefix": "40.0.0.0/16"}`, d+1))
	}
	w.paths = w.paths[:2]
	ahead := make(chan struct{})
	_, parsed, err := w.analyzeOn(t.Context(), 2, func(o *Options) {
		o.Log = slog.New(onMessage{o.Log.Handler(), "rrc01/updates.0: ", func() { <-ahead }})
		finished := sync.OnceFunc(func() { close(ahead) })
		o.AfterCommit = func([]detect.Observation) { finished() }
	})
	w.must(err)
	if parsed != weekDays {
		t.Errorf("%d exports were read %d times", weekDays, parsed)
	}
	w.rows("source, uniqExactIf(snapshot, event = 'announce')", "rrc00 5 rrc01 5")
}

func TestSourcesStartWhileTheyFit(t *testing.T) {
	sources := func(millions ...int64) (all []*sourceJob) {
		for _, n := range millions {
			all = append(all, &sourceJob{})
			all[len(all)-1].noteRoutes(int(n) * 1e6)
		}
		return all
	}
	twoOfTen := 2 * sources(10)[0].memory()
	for name, c := range map[string]struct {
		room
		waiting, running []*sourceJob
		want             int
	}{
		"any fits alone":        {room{4, -1}, sources(50, 1), nil, 0},
		"just enough memory":    {room{4, twoOfTen}, sources(10), sources(10), 0},
		"too little":            {room{4, twoOfTen - 1}, sources(10), sources(10), -1},
		"a smaller one goes by": {room{4, twoOfTen}, sources(11, 9), sources(10), 1},
		"no core is free":       {room{2, 1 << 40}, sources(1), sources(1, 1), -1},
	} {
		if got := c.next(c.waiting, c.running); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}

func TestABudgetThatHoldsSourcesBackIsNamed(t *testing.T) {
	for memory, want := range map[int64]int{100 << 20: 1, 8000 << 20: 0} {
		said := 0
		c := &call{Analyzer: &Analyzer{Options: Options{Memory: memory}}}
		c.Log = slog.New(onMessage{slog.Default().Handler(), "2 at once would take about 1110 MiB", func() { said++ }})
		c.explainBudget([]*sourceJob{{}, {}})
		if said != want {
			t.Errorf("with %d MiB it was said %d times", memory>>20, said)
		}
	}
}

func TestTablesAreEstimatedByTheLargestDump(t *testing.T) {
	const routes = 3000
	h := newHistory(t, nil)
	for d := range 5 {
		at := epoch.Add(time.Duration(d) * day)
		h.file(fmt.Sprint("dump.", d), dumpFile(t, 1, routesOf(at, 1, routes, false)))
		h.file(fmt.Sprint("updates.", d), updatesFile(t, 1, routesOf(at.Add(time.Hour), 1, routes, false)))
	}
	files, err := OpenFiles(t.Context(), []string{h.dir})
	h.must(err)
	sources, err := NewAnalyzer(nil, Options{Log: slog.New(slog.DiscardHandler)}).newCall(nowhere{}).newJob("").prepare(t.Context(), files)
	h.must(err)
	if got := sources[0].expectedRoutes(); got < routes || got > 3*routes {
		t.Errorf("%d routes are taken for %d", routes, got)
	}
}

func TestTablesAreKeptOnlyIfTheyAreWanted(t *testing.T) {
	w := newWeek(t, nil)
	for _, drop := range []bool{false, true} {
		files, err := OpenFiles(t.Context(), w.paths)
		w.must(err)
		a := NewAnalyzer(nil, Options{Cores: 2, Memory: 1 << 40, DropTables: drop, Log: slog.New(slog.DiscardHandler)})
		_, err = a.newCall(nowhere{}).analyze(t.Context(), files)
		w.must(err)
		if kept := a.Engine("rrc01") != nil; kept == drop {
			t.Errorf("with DropTables %v, the tables are kept: %v", drop, kept)
		}
	}
}

func TestCollectorsHaveTheirOwnOutcomes(t *testing.T) {
	w := newWeek(t, storetest.Open(t))
	var quiet bytes.Buffer
	w.must(gzip.NewWriter(&quiet).Close())
	w.file("rrc00/quiet.gz", quiet.String())
	w.file("rrc02/quiet.gz", quiet.String())
	for _, want := range []string{"7 0; refused; 5 0; ", "0 7; refused; 0 5; "} {
		var collectors []Collector
		for i, path := range []string{w.paths[0], w.paths[0], w.paths[2]} {
			files, err := OpenFiles(t.Context(), []string{path})
			w.must(err)
			collectors = append(collectors, Collector{fmt.Sprint("c", i), files})
		}
		a := NewAnalyzer(w.store, Options{Dataset: "d", Cores: 2, Memory: 1 << 40, CommitEvery: time.Hour, Log: slog.New(slog.DiscardHandler)})
		outcomes, err := a.AnalyzeEach(t.Context(), collectors)
		w.must(err)
		got := ""
		for _, o := range outcomes {
			if o.Refusal != nil {
				got += "refused; "
			} else {
				got += fmt.Sprintf("%d %d; ", o.Read, o.Skipped)
			}
		}
		if got != want {
			t.Errorf("read and skipped are %q, want %q", got, want)
		}
	}
}

func TestStoredSourcesSideBySideGainRouteObjects(t *testing.T) {
	w := newWeek(t, storetest.Open(t))
	_, _, err := w.analyzeOn(t.Context(), 3, nil)
	w.must(err)
	dump := w.file("irr/radb.db", fmt.Sprintf("route: %s\norigin: AS%d\nsource: RADB\n", block, owner))
	objects, err := contextdata.Files{Paths: map[*contextdata.Kind][]string{contextdata.IRR.Kind: {dump}}}.Open()
	w.must(err)
	summary, _, err := w.analyzeOn(t.Context(), 3, func(o *Options) { o.Data[contextdata.IRR.Kind] = objects[contextdata.IRR.Kind] })
	w.must(err)
	if kept := w.query("SELECT count() FROM contexts WHERE dataset = '%s' AND kind != 'rpki'"); summary.Read != 0 || kept != "1" {
		t.Errorf("%d files were read, and %s sets of route objects are kept", summary.Read, kept)
	}
}
