package bmp_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rib"
)

// capture is a real router's stream, and its row of expected.tsv.
type capture struct {
	data []byte
	want map[string]string
}

func forEachCapture(t *testing.T, test func(*testing.T, capture)) {
	dir := testenv.Data(t, "bmp")
	table, err := os.ReadFile(filepath.Join(dir, "expected.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	rows := strings.Split(strings.TrimRight(string(table), "\n"), "\n")
	for _, row := range rows[1:] {
		c := capture{want: map[string]string{}}
		for i, cell := range strings.Split(row, "\t") {
			c.want[strings.Split(rows[0], "\t")[i]] = cell
		}
		c.data, err = os.ReadFile(filepath.Join(dir, c.want["file"]))
		if err != nil {
			t.Fatal(err)
		}
		t.Run(c.want["file"], func(t *testing.T) { test(t, c) })
	}
}

func (c capture) live(src io.Reader) *bmp.Reader {
	now := noon
	return bmp.NewReader(src, bmp.Options{Clock: func() time.Time {
		now = now.Add(1234567 * time.Nanosecond)
		return now
	}})
}

// pieces delivers between 1 and 97 bytes at a time.
type pieces struct {
	src io.Reader
	rng *rand.Rand
}

func (p pieces) Read(b []byte) (int, error) { return p.src.Read(b[:min(len(b), 1+p.rng.IntN(97))]) }

func TestCapturesGiveTheirCounts(t *testing.T) {
	forEachCapture(t, func(t *testing.T, c capture) {
		if !bmp.Sniff(c.data[:min(len(c.data), 256)]) {
			t.Error("not recognised")
		}
		c.check(t, bmp.NewReader(bytes.NewReader(c.data), bmp.Options{}))
		c.check(t, c.live(pieces{bytes.NewReader(c.data), rand.New(rand.NewPCG(1, 2))}))
	})
}

func (c capture) check(t *testing.T, r *bmp.Reader) {
	updates, faults := drain(r)
	n := r.Counts()
	got := map[string]int64{
		"route_monitoring": n.RouteMonitoring, "statistics": n.Statistics, "peer_down": n.PeerDown, "peer_up": n.PeerUp,
		"initiation": n.Initiation, "termination": n.Termination, "route_mirroring": n.RouteMirroring,
		"ipv4_announced": 0, "ipv4_withdrawn": 0, "ipv6_announced": 0, "ipv6_withdrawn": 0,
		"announced_in_global_table": 0, "trailing_bytes": 0,
	}
	family := map[bool]string{true: "ipv4", false: "ipv6"}
	for _, u := range updates {
		for _, route := range u.Announced {
			got[family[route.Prefix.Addr().Is4()]+"_announced"]++
		}
		for _, route := range u.Withdrawn {
			got[family[route.Prefix.Addr().Is4()]+"_withdrawn"]++
		}
		if u.Peer.Distinguisher == 0 {
			got["announced_in_global_table"] += int64(len(u.Announced))
		}
		if u.Time.Year() < 2000 {
			t.Fatalf("%s is dated %s", brief(u), u.Time)
		}
		if u.Peer.View <= rib.PostPolicy && u.Peer.AS != u.Session.LocalAS && u.Session.LocalAS != 0 &&
			len(u.Announced) > 0 && len(u.Attrs.Path.ASNs) > 0 && u.Attrs.Path.ASNs[0] == u.Session.LocalAS {
			t.Fatalf("%s starts with the router's own AS", full(u))
		}
	}
	for _, fault := range faults {
		if damage, ok := errors.AsType[*bgp.Damage](fault); ok && damage.Cut {
			got["trailing_bytes"] = int64(len(c.data)) - damage.Offset
		} else {
			t.Error(fault)
		}
	}
	for column, value := range got {
		if strconv.FormatInt(value, 10) != c.want[column] {
			t.Errorf("%s is %d, want %s", column, value, c.want[column])
		}
	}
	if n.Initiation > 0 && r.Router().Description != c.want["sysDescr"] {
		t.Errorf("description %q, want %q", r.Router().Description, c.want["sysDescr"])
	}
}

func TestRotatedRecordingsReplayCaptures(t *testing.T) {
	forEachCapture(t, func(t *testing.T, c capture) {
		var want, got []string
		var recordings []*bytes.Buffer
		live := c.live(bytes.NewReader(c.data))
		for i := 0; ; i++ {
			if i%40 == 0 {
				recordings = append(recordings, new(bytes.Buffer))
				if err := live.Record(recordings[len(recordings)-1], ""); err != nil {
					t.Fatal(err)
				}
			}
			u, err := live.Next()
			if err != nil {
				break
			}
			want = append(want, full(u))
		}
		if err := live.StopRecording(); err != nil {
			t.Fatal(err)
		}
		for _, recording := range recordings {
			got = append(got, describe(readAll(t, bmp.NewReader(recording, bmp.Options{})), full)...)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%d recordings give %d updates that differ from the live %d", len(recordings), len(got), len(want))
		}
	})
}
