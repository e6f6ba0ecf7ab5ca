package timetravel_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/ingest/mrt"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/internal/report/timetravel"
	"github.com/leakscope/leakscope/rib"
)

func TestDumpsHoldTheWholeTable(t *testing.T) {
	s := storetest.Open(t)
	steps := history(rand.New(rand.NewPCG(3, 4)))
	for _, peer := range peers[:2] {
		steps = append(steps, step{Update: rib.Update{Time: second(60), Peer: peer, Announced: []rib.NLRI{{Prefix: prefixes[1]}}}})
	}
	record(t, s, store.RunInfo{Dataset: "d"}, newEngine(), steps)
	render := func(format timetravel.Format, views ...rib.View) (out []byte, logged string) {
		var buf, log bytes.Buffer
		if err := timetravel.Print(t.Context(), s, timetravel.Query{Dataset: "d", Views: views}, format, &buf, slog.New(slog.NewTextHandler(&log, nil))); err != nil {
			t.Fatal(err)
		}
		return buf.Bytes(), log.String()
	}
	if _, logged := render(timetravel.MRT); !strings.Contains(logged, "--view") {
		t.Errorf("two views of one peer give the warning %q", logged)
	}

	dump, _ := render(timetravel.MRT, rib.PrePolicy)
	end := steps[len(steps)-1].Time
	var got, want []string
	for r := mrt.NewReader(bytes.NewReader(dump)); ; {
		u, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			t.Fatal(err)
		}
		if u.Kind == rib.DumpEntry {
			got = append(got, fmt.Sprintln(u.Time, key{u.Peer, u.Announced[0]}, u.Attrs))
		}
	}
	held, _ := replay(steps, end)
	for k, a := range held {
		if k.View == rib.PrePolicy {
			want = append(want, fmt.Sprintln(end, k, *a))
		}
	}
	slices.Sort(got)
	slices.Sort(want)
	if len(want) == 0 || !slices.Equal(got, want) {
		t.Errorf("\n got %s\nwant %s", got, want)
	}

	path := filepath.Join(t.TempDir(), "table.mrt")
	if err := os.WriteFile(path, dump, 0o644); err != nil {
		t.Fatal(err)
	}
	theirs, err := exec.Command(testenv.Tool(t, "bgpdump"), "-q", "-m", path).Output()
	if ours, _ := render(timetravel.Bgpdump, rib.PrePolicy); err != nil || !bytes.Equal(ours, theirs) {
		t.Errorf("bgpdump reads the MRT (%v) as\n%s\nbut we print\n%s", err, theirs, ours)
	}
}
