package rpkifeed

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/leakscope/leakscope/rpki"
)

func manyVRPs(n uint32) (all []rpki.VRP) {
	for as := range n {
		all = append(all, vrpOf(as, "test"))
	}
	return all
}

const twelve = "[0 1 2 3 4 5 6 7 8 9 10 11]"

func TestLostPayloadsStayInUseForADay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "vrps.csv")
		write := func(n uint32) {
			var text strings.Builder
			for as := range n {
				fmt.Fprintf(&text, "%d,192.0.2.0/24,24,test\n", as)
			}
			replace(path, text.String())
		}
		write(12)
		cfg := DefaultConfig()
		cfg.FileInterval = time.Minute
		r := start(t, cfg, Sources{Exports: []string{path}})
		r.after(0, twelve)
		write(1)
		r.after(time.Hour, twelve+" shrank")
		write(12)
		r.after(time.Hour, twelve)
		write(1)
		r.after(23*time.Hour, twelve+" shrank")
		r.after(2*time.Hour, "[0]")
	})
}

func TestAGapIsBridgedAcrossARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg, f := DefaultConfig(), new(fake).set(errors.New("down"))
		cfg.MaxAge = 0
		r := &running{must(New(cfg, Sources{Funcs: []Func{f.source(0)}})), t, make(chan *rpki.Snapshot, 100)}
		r.Resume(rpki.NewSnapshot(rpki.Payloads{VRPs: manyVRPs(12)}), time.Now().Add(time.Hour))
		go r.Run(t.Context(), func(s *rpki.Snapshot) { r.published <- s })
		r.after(time.Minute, "unreadable")
		f.set(nil, manyVRPs(1)...)
		r.after(23*time.Hour, twelve+" shrank")
		r.after(2*time.Hour, "[0]")
	})
}

func TestStatusWarnsOfOddData(t *testing.T) {
	path := filepath.Join(t.TempDir(), "vrps.json")
	roas := `{"asn": 1, "prefix": "192.0.2.1/24"}`
	for as := range 1000 {
		roas += fmt.Sprintf(`, {"asn": %d, "prefix": "192.0.2.0/24"}`, as)
	}
	for date, warned := range map[string]bool{"2025-01-01": true, "2021-01-01": false} {
		replace(path, fmt.Sprintf(`{"metadata": {"buildtime": %q}, "aspas": [], "roas": [%s]}`, date, roas))
		r := start(t, DefaultConfig(), Sources{Exports: []string{path}})
		s := r.Status()[0]
		if s.VRPs != 1000 || len(s.Warnings) != 1 || strings.Contains(s.MissingASPAs, "enable-aspa") != warned {
			t.Errorf("%s: status is %+v", date, s)
		}
		if r.Snapshot().Anachronistic(time.Now()) {
			t.Error("what a source still serves is doubted for its age")
		}
	}
}
