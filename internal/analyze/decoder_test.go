package analyze

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rib"
)

// mixedInputs returns two files of the same time, with some damage, that fill each batch more than once.
func mixedInputs(t *testing.T) []*ingest.Input {
	random := rand.New(rand.NewPCG(1, 1))
	paths := []string{filepath.Join(t.TempDir(), "a.txt"), filepath.Join(t.TempDir(), "b.txt")}
	for peer, path := range paths {
		var text strings.Builder
		for i := range 2 * batchesAhead * engine.BatchUpdates {
			fmt.Fprintf(&text, "BGP4MP|%d|", 1772366400+i)
			route := fmt.Sprintf("192.0.2.%d|64500|10.%d.%d.0/24", peer+1, i>>8, i&255)
			switch n := random.IntN(1000); {
			case n == 0:
				text.WriteString("A|cut short\n")
			case n < 200:
				text.WriteString("W|" + route + "\n")
			default:
				origin := []string{"64496", "{64496,64497}"}[n%2]
				fmt.Fprintf(&text, "A|%s|64500 %d %s|IGP|192.0.2.1|0|0|%s 64500:1:%d|NAG||\n", route, n, origin, strings.Repeat(fmt.Sprint(" 64500:", i), n%80), i)
			}
		}
		lab.Write(t, path, text.String())
	}
	inputs, err := ingest.Probe(t.Context(), paths)
	if err != nil {
		t.Fatal(err)
	}
	return inputs
}

// transcript has a line for each update and each callback.
type transcript []string

func (tr *transcript) callbacks() ingest.Options {
	return ingest.Options{
		OnDamage:   func(in *ingest.Input, err error) { *tr = append(*tr, fmt.Sprint(in, err)) },
		OnGuess:    func(in *ingest.Input, g bgp.Guess) { *tr = append(*tr, fmt.Sprint(in, g)) },
		OnDone:     func(in *ingest.Input, stats ingest.Stats) { *tr = append(*tr, fmt.Sprint(in, stats)) },
		OnProgress: func(int64) { *tr = append(*tr, "progress") },
	}
}

func (tr *transcript) read(next func() (*rib.Update, *ingest.Input, error)) error {
	for {
		u, in, err := next()
		if err != nil {
			return err
		}
		*tr = append(*tr, fmt.Sprint(in, *u))
	}
}

func TestDecodingAheadChangesNoUpdateOrCallback(t *testing.T) {
	inputs := mixedInputs(t)
	var got, want transcript
	m := ingest.Merge(t.Context(), inputs, want.callbacks())
	defer m.Close()
	d := decodeAhead(t.Context(), inputs, got.callbacks())
	defer d.close()
	wantErr, err := want.read(m.Next), got.read(d.next)
	if !errors.Is(wantErr, io.EOF) || !errors.Is(err, io.EOF) || len(got) != len(want) || len(want) < 4*batchesAhead*engine.BatchUpdates {
		t.Fatalf("got %d lines and %v, want %d and %v", len(got), err, len(want), wantErr)
	}
	for i := range want {
		if got[i] != want[i] {
			t.Fatalf("line %d is\n%s, want\n%s", i, got[i], want[i])
		}
	}
}

func TestDecodingAheadStopsWhenInterrupted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	var got transcript
	d := decodeAhead(ctx, mixedInputs(t), got.callbacks())
	defer d.close()
	_, _, first := d.next()
	cancel()
	before := len(got)
	if err := got.read(d.next); first != nil || !errors.Is(err, context.Canceled) || len(got)-before >= engine.BatchUpdates {
		t.Errorf("got %v, then %d more lines and %v", first, len(got)-before, err)
	}
}
