package bmpfeed

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/rib"
)

func TestACutAtAnyByteLosesOnlyThatMessage(t *testing.T) {
	r := newRig(t)
	var message bytes.Buffer
	s := r.connect("edge1")
	s.Writer = bmpgen.NewWriter(&message)
	s.Announce(other, "64497")
	s.HangUp()
	for cut := 1; cut < message.Len(); cut++ {
		s := r.connect("edge1", ours, "64496")
		if _, err := s.Conn.Write(message.Bytes()[:cut]); err != nil {
			t.Fatal(err)
		}
		s.HangUp()
	}
	cuts := message.Len() - 1
	if want := strings.TrimSpace(strings.Repeat("edge1 dump "+ours+" valid\n", cuts)); r.written() != want {
		t.Errorf("rows:\n%s", r.written())
	}
	lab.Await(t, "each cut to be counted", func() bool { return r.Status()[0].Messages.Damaged == int64(cuts) })
	r.shows("edge1 off 1")
}

func TestOneRouterCannotHarmAnother(t *testing.T) {
	stuck := make(chan struct{})
	r := newRig(t, func(r *rig) {
		r.beforeRows = func(rows *store.Rows) {
			switch rows.Source {
			case "slow":
				<-stuck
			case "buggy":
				panic("a bug")
			}
		}
	})
	defer close(stuck)
	good := r.connect("good", ours, "64496")
	slow := r.connect("slow")
	r.shows("good on 1, slow on 0")
	slow.Announce(ours, "64496")

	buggy := r.connect("buggy")
	buggy.Announce(ours, "64496")
	buggy.AwaitHangUp()
	for name, junk := range map[string]string{"garbled": "GET / HTTP/1.0\r\n\r\n", "huge": "\x03\x7f\xff\xff\xff\x00"} {
		s := r.connect(name)
		if _, err := io.WriteString(s.Conn, junk); err != nil {
			t.Fatal(err)
		}
		s.AwaitHangUp()
	}
	good.Announce(other, "64497")
	r.shows("buggy off 0, garbled off 0, good on 2, huge off 0, slow on 0")
	for i, want := range []string{"internal error", "not a BMP message", "", "max_message", ""} {
		lab.Await(t, "the problem "+want, func() bool {
			got := r.Status()[i].Problem
			return strings.Contains(got, want) && (got == "") == (want == "")
		})
	}
}

func TestLimits(t *testing.T) {
	r := newRig(t, func(r *rig) { r.settings.MaxRoutes, r.settings.MaxPeers = 2, 1 })
	s := r.connect("edge1", ours, "64496")
	first := s.Peer
	s.Peer.Addr = netip.MustParseAddr("192.0.2.3")
	s.Table(other, "64497")
	lab.Await(t, "the peer to be left out", func() bool {
		all := r.Status()
		return len(all) == 1 && strings.Contains(all[0].Problem, "max_peers") && all[0].Routes == 1
	})

	s.Peer = first
	s.Announce(other, "64497")
	s.Announce(third, "64498")
	s.AwaitHangUp()
	r.shows("edge1 off 0")
	r.dial("127.0.0.1", "edge1").AwaitHangUp() // A table could meet a closed connection.
	if got := r.Status()[0].Problem; !strings.Contains(got, "max_routes") {
		t.Errorf("problem = %q", got)
	}
	r.settings.MaxRoutes = 3
	r.routers.SetSettings(r.settings)
	r.connect("edge1", ours, "64496", other, "64497", third, "64498")
	r.shows("edge1 on 3")
}

func TestRecordingsRotateAndExpire(t *testing.T) {
	r := newRig(t, func(r *rig) {
		r.settings.Record = t.TempDir()
		r.clock.Jump(-time.Since(time.Now().Truncate(time.Hour)))
	})
	s := r.connect("edge1", ours, "64496")
	r.shows("edge1 on 1")
	r.clock.Jump(3 * time.Hour)
	s.Announce(other, "64497")
	s.Announce(third, "64498")
	s.HangUp()

	dir := filepath.Join(r.settings.Record, "edge1")
	lab.Write(t, filepath.Join(dir, "notes.bmp"), "")
	files, _ := filepath.Glob(filepath.Join(dir, "2*"))
	var got []string
	for _, file := range files {
		content, _ := os.ReadFile(file)
		for reader := bmp.NewReader(bytes.NewReader(content), bmp.Options{}); ; {
			u, err := reader.Next()
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				t.Fatal(err)
			}
			if u.Kind == rib.Routes || u.Kind == rib.DumpEntry {
				got = append(got, fmt.Sprint(u.Source, " ", u.Announced[0].Prefix))
			}
		}
	}
	if want := "edge1 " + strings.Join([]string{ours, other, third}, ",edge1 "); len(files) != 2 || strings.Join(got, ",") != want {
		t.Fatalf("%v hold %v", files, got)
	}
	if err := ExpireRecordings(r.settings.Record, r.clock.Now().Add(-time.Hour)); err != nil {
		t.Fatal(err)
	}
	if left, _ := filepath.Glob(filepath.Join(dir, "*")); len(left) != 2 || left[0] != files[1] {
		t.Errorf("left %v", left)
	}
}
