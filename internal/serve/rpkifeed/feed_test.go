package rpkifeed

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/leakscope/leakscope/internal/retry"
	"github.com/leakscope/leakscope/rpki"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// running is a feed that runs for the rest of a test.
type running struct {
	*Feed
	t         *testing.T
	published chan *rpki.Snapshot
}

func start(t *testing.T, cfg Config, sources Sources) *running {
	r := &running{must(New(cfg, sources)), t, make(chan *rpki.Snapshot, 100)}
	var wg sync.WaitGroup
	wg.Go(func() { r.Run(t.Context(), func(s *rpki.Snapshot) { r.published <- s }) })
	t.Cleanup(wg.Wait)
	<-r.Ready()
	return r
}

func origins(s *rpki.Snapshot) string {
	if s == nil {
		return "nil"
	}
	var all []uint32
	for v := range s.VRPs() {
		all = append(all, v.AS)
	}
	return fmt.Sprint(all)
}

func (r *running) problems() (kinds []string) {
	for _, st := range r.Status() {
		for _, p := range st.Problems {
			kinds = append(kinds, string(p.Kind))
		}
	}
	return kinds
}

// after lets time pass in a synctest bubble, and checks the origins of what was
// published meanwhile, followed by the current problems.
func (r *running) after(d time.Duration, want string) {
	r.t.Helper()
	time.Sleep(d)
	synctest.Wait()
	var got []string
	for len(r.published) > 0 {
		got = append(got, origins(<-r.published))
	}
	if got := strings.Join(append(got, r.problems()...), " "); got != want {
		r.t.Fatalf("got %q, want %q; status %+v", got, want, r.Status())
	}
}

func exportOf(as int) string {
	return fmt.Sprintf(`{"roas": [{"asn": %d, "prefix": "192.0.2.0/24"}]}`, as)
}

func replace(path, text string) {
	must(0, os.WriteFile(path+".tmp", []byte(text), 0o600))
	must(0, os.Rename(path+".tmp", path))
}

func TestWatchedFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "vrps.json")
		replace(path, exportOf(1))
		cfg := DefaultConfig()
		cfg.Expire = 10 * time.Minute
		r := start(t, cfg, Sources{Exports: []string{path}})
		r.after(time.Hour, "[1]") // A file that can be read does not expire.
		replace(path, exportOf(1)+"\n")
		r.after(time.Minute, "")
		replace(path, exportOf(2))
		r.after(time.Minute, "[2]")
		replace(path, exportOf(3)[:20])
		r.after(9*time.Minute, "unreadable")
		r.after(2*time.Minute, "nil unreadable purged")
		replace(path, exportOf(3))
		r.after(time.Minute, "[3]")

		must(0, os.Rename(path, path+".moved"))
		r.after(time.Hour, "nil unreadable purged")
		must(0, os.Rename(path+".moved", path))
		r.after(time.Minute, "[3]")
	})
}

func TestGrowingFileIsNotRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "vrps.csv")
		replace(path, "9,192.0.2.0/24,24\n")
		r := start(t, DefaultConfig(), Sources{Exports: []string{path}})
		f := must(os.Create(path))
		defer f.Close()
		for as := range 10 {
			must(fmt.Fprintf(f, "%d,192.0.2.0/24,24\n", as))
			time.Sleep(quietTime * 3 / 4)
		}
		r.after(time.Minute, "[9] [0 1 2 3 4 5 6 7 8 9]")
	})
}

func TestDirectoryAndSLURM(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir, slurm := t.TempDir(), filepath.Join(t.TempDir(), "slurm.json")
		assert := func(as int) string {
			return fmt.Sprintf(`{"slurmVersion": 1, "locallyAddedAssertions": {"prefixAssertions": [{"asn": %d, "prefix": "203.0.113.0/24"}]}}`, as)
		}
		replace(filepath.Join(dir, "20000101.0000.json"), exportOf(1))
		replace(slurm, assert(8))
		r := start(t, DefaultConfig(), Sources{Exports: []string{dir}, SLURM: []string{slurm}})
		replace(filepath.Join(dir, "20000101.0001.json"), exportOf(2))
		r.after(time.Minute, "[1 8] [2 8]")
		replace(slurm, "{")
		r.after(time.Minute, "unreadable")
		replace(slurm, assert(9))
		r.after(time.Minute, "[2 9]")
	})
}

// fake is a source whose answer a test sets.
type fake struct {
	mu       sync.Mutex
	payloads rpki.Payloads
	err      error
}

func (f *fake) source(delay time.Duration) Func {
	return Func{Name: "fake", Interval: time.Minute, Fetch: func(ctx context.Context) (rpki.Payloads, error) {
		if err := retry.Sleep(ctx, delay); err != nil {
			return rpki.Payloads{}, err
		}
		f.mu.Lock()
		defer f.mu.Unlock()
		return f.payloads, f.err
	}}
}

func (f *fake) set(err error, vrps ...rpki.VRP) *fake {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.payloads, f.err = rpki.Payloads{Time: time.Now(), VRPs: vrps, HasVRPs: true}, err
	return f
}

func vrpOf(as uint32, anchor string) rpki.VRP {
	return rpki.VRP{Prefix: netip.MustParsePrefix("192.0.2.0/24"), MaxLength: 24, AS: as, TA: anchor}
}

func TestSourcesAreMergedAndExpireAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := new(fake).set(nil, vrpOf(1, "")), new(fake).set(nil, vrpOf(1, ""), vrpOf(2, ""))
		r := start(t, DefaultConfig(), Sources{Funcs: []Func{a.source(0), b.source(time.Second)}})
		r.after(0, "[1 2]") // The first snapshot waits for both.
		b.set(errors.New("down"))
		r.after(23*time.Hour, "old unreadable old")
		r.after(2*time.Hour, "[1] old unreadable purged")
		if gaps := r.Snapshot().Gaps(); len(gaps) != 1 || !gaps[0].Until.IsZero() {
			t.Errorf("the lost source shows as %v", gaps)
		}
	})
}

func TestLossesAreProblems(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		all := []rpki.VRP{vrpOf(100, "small")}
		for as := range uint32(99) {
			all = append(all, vrpOf(as, "big"))
		}
		cfg, f := DefaultConfig(), new(fake).set(nil, all...)
		cfg.MaxAge = 0
		r := start(t, cfg, Sources{Funcs: []Func{f.source(0)}})
		for _, step := range []struct {
			vrps []rpki.VRP
			wait time.Duration
			want string
		}{
			{all[:95], time.Hour, ""}, {all[:80], time.Hour, "shrank"}, {all, time.Hour, ""},
			{all[1:], time.Hour, "anchor_vanished"}, {all[1:], lossDuration, ""},
		} {
			f.set(nil, step.vrps...)
			time.Sleep(step.wait)
			if got := strings.Join(r.problems(), " "); got != step.want {
				t.Errorf("with %d VRPs: got %q, want %q", len(step.vrps), got, step.want)
			}
		}
	})
}

func TestExpiredPayloadsGoWithoutNewData(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "vrps.csv")
		replace(path, fmt.Sprintf("1,192.0.2.0/24,24,,%d\n2,192.0.2.0/24,24\n", time.Now().Add(time.Hour).Unix()))
		r := start(t, DefaultConfig(), Sources{Exports: []string{path}, DropExpired: true})
		r.after(59*time.Minute, "[1 2]")
		r.after(2*time.Minute, "[2]")
	})
}

func TestNewRefusesBadSources(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	for want, sources := range map[string]Sources{
		"no such file":    {Exports: []string{missing}},
		"missing":         {SLURM: []string{missing}},
		"not an RTR":      {RTR: []string{"ssh://127.0.0.1:22"}},
		"http(s)://HOST/": {Exports: []string{"rsync://127.0.0.1/x"}},
	} {
		if _, err := New(DefaultConfig(), sources); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAFailingSourceIsRetriedSoonerThanItsInterval(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		calls := make(chan time.Duration, 100)
		fetch := func(context.Context) (rpki.Payloads, error) {
			calls <- time.Since(began)
			if len(calls) == 6 {
				return rpki.Payloads{}, nil
			}
			return rpki.Payloads{}, errors.New("down")
		}
		start(t, DefaultConfig(), Sources{Funcs: []Func{{Name: "flaky", Interval: time.Minute, Fetch: fetch}}})
		time.Sleep(3*time.Minute + 25*time.Second)
		var got []time.Duration
		for len(calls) > 0 {
			got = append(got, <-calls)
		}
		// The sixth call succeeds, so the eighth follows the seventh by 5s again.
		if want := "[0s 5s 15s 35s 1m15s 2m15s 3m15s 3m20s]"; fmt.Sprint(got) != want {
			t.Errorf("calls at %v, want %s", got, want)
		}
	})
}
