package bmp_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	gobmp "github.com/osrg/gobgp/v3/pkg/packet/bmp"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/rib"
)

// everything sends one message of each type.
func everything() *router {
	r := newRouter()
	_ = r.Initiation(" edge\x1b[31m\n1\xff", strings.Repeat("é", 200))
	r.up(neighbour)
	r.announce(neighbour, "64501 64496", "198.51.100.0/24", "2001:db8::/32")
	r.endOfRIB(neighbour, "")
	_ = r.Statistics(&rib.Update{Peer: neighbour, Time: noon}, 2)
	r.down(neighbour)
	_ = r.Termination()
	return r
}

func TestGeneratorAgreesWithGoBGP(t *testing.T) {
	for _, m := range everything().messages {
		if _, err := gobmp.ParseBMPMessage(m); err != nil {
			t.Errorf("message of type %d: %v", m[5], err)
		}
	}
}

func TestCallbacksAndCounts(t *testing.T) {
	r := everything()
	r.raw(1, neighbour, unhex("00000003 0000000400000005 0009000b0002010000000000000006 00630001ff"))
	r.raw(6, neighbour, nil)
	r.raw(200, neighbour, nil)
	r.raw(0, neighbour, pdu(2, "0000 0016 800f13000180 78800000 0000fbf400000001 0a000001"))
	var calls []string
	reader := bmp.NewReader(bytes.NewReader(r.bytes()), bmp.Options{
		OnInitiation:  func(r bmp.Router) { calls = append(calls, fmt.Sprint(r.Name, " ", len(r.Description))) },
		OnTermination: func(reason string) { calls = append(calls, reason) },
		OnStatistics: func(s *bmp.Statistics) {
			for _, c := range s.Counters {
				calls = append(calls, fmt.Sprint(s.Peer.Addr, " ", c.Name(), " ", c.AFI, c.Value))
			}
		},
	})
	readAll(t, reader)
	want := []string{"edge [31m 1\ufffd 254", "192.0.2.2 adj_rib_in_routes 0 2", "closed by the administrator",
		"192.0.2.2 rejected_prefixes 0 5", "192.0.2.2 adj_rib_in_routes 2 6"}
	if !slices.Equal(calls, want) {
		t.Errorf("the callbacks got %q, want %q", calls, want)
	}
	if got := fmt.Sprint(reader.Records(), reader.Other()); got != "13 map[BMP route mirroring:1 VPNv4:1 unknown BMP message type:1]" {
		t.Errorf("counted %s", got)
	}
}

func TestDamageCostsOneMessage(t *testing.T) {
	r := newRouter()
	r.raw(0, neighbour, pdu(2, "0000 ffff"))
	r.raw(0, neighbour, pdu(4, ""))
	r.raw(1, neighbour, unhex("ffffffff"))
	r.raw(3, neighbour, make([]byte, 30))
	r.messages = append(r.messages, unhex("03 00000007 00 00"), unhex("03 0000000a 04 0002ffff"))
	r.announce(neighbour, "64501", "198.51.100.0/24")
	reader := r.bare()
	updates, faults := drain(reader)
	if got := describe(updates, brief); !slices.Equal(got, []string{"up", "dump_entry 198.51.100.0/24 via 64501"}) || reader.Counts().Damaged != 6 {
		t.Fatalf("got %q and %v", got, faults)
	}
	offset := 0
	for i, fault := range faults {
		if damage, _ := errors.AsType[*bgp.Damage](fault); damage.Offset != int64(offset) {
			t.Errorf("%v, want it at %d", fault, offset)
		}
		offset += len(r.messages[i])
	}
}

func TestFaultsThatEndTheStream(t *testing.T) {
	reset := errors.New("connection reset")
	live := bmp.Options{Clock: func() time.Time { return noon }, MaxMessage: 1000}
	for _, tt := range []struct {
		start string
		want  error
	}{
		{"GET / HTTP/1.1", bmp.ErrFraming},
		{"LSBMPREC\x00\x01\x00\x00\x00", bmp.ErrFraming},
		{"\x03\x00\x00\x00\x00\x00", bmp.ErrFraming},
		{"\x03\x00\x00\x03\xe9\x00", bmp.ErrTooLarge},
		{"\x03\xff\xff\xff\xff\x00", bmp.ErrTooLarge},
		{"\x03\x00\x00\x03\xe8\x00", reset},
	} {
		r := bmp.NewReader(io.MultiReader(strings.NewReader(tt.start), iotest.ErrReader(reset)), live)
		for range 2 {
			if _, err := r.Next(); !errors.Is(err, tt.want) {
				t.Errorf("%q: %v, want %v", tt.start, err, tt.want)
			}
		}
	}
}

func TestRecordingOfUnknownVersionIsRefused(t *testing.T) {
	for header, want := range map[string]string{"LSBMPREC\x00\x02": "upgrade", "LSBMPREC\x00\x00": "no version"} {
		_, err := bmp.NewReader(strings.NewReader(header), bmp.Options{}).Next()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", header, err, want)
		}
	}
}

func TestMessageLargerThanTheBuffer(t *testing.T) {
	r := newRouter()
	r.raw(6, neighbour, make([]byte, bmp.DefaultMaxMessage-bodyAt))
	r.up(neighbour)
	expect(t, r.bare(), "up")
}

func TestPeerLimitSparesTheOthers(t *testing.T) {
	r, extra := newRouter(), inView(rib.LocRIB)
	r.up(neighbour)
	r.up(extra)
	r.announce(inView(rib.PostPolicy), "64501", "198.51.100.0/24")
	r.down(neighbour)
	r.up(extra)
	updates, faults := drain(bmp.NewReader(bytes.NewReader(r.bytes()), bmp.Options{MaxPeers: 1}))
	if len(updates) != 4 || len(faults) != 1 || !errors.Is(faults[0], bmp.ErrTooManyPeers) {
		t.Errorf("got %q and %v", describe(updates, brief), faults)
	}
}

// A session frame is the reader's own state, so a field added to that would
// make every earlier recording unreadable.
func TestRecordingsKeepTheLayoutOfVersion1(t *testing.T) {
	r := newRouter()
	r.up(neighbour)
	r.announce(neighbour, "64501", "198.51.100.0/24")
	const atNoon = "00064bf535af1000" // in microseconds
	view := func(named string) string { return "00 00" + named + "03 00" + atNoon + "0000000000000000" }
	version1 := slices.Concat([]byte("LSBMPREC\x00\x01\x00\x00\x00"),
		[]byte("S"), unhex("00000000000000000000ffffc0000202 0000000000000000 0000fbf5 00"), // the peer
		unhex("0000fbf4 00 01 00b3c000 0000000069a42a40 03 00"+view("01")+strings.Repeat(view("00"), 4)),
		[]byte("M"), unhex(atNoon), r.last())

	var recording bytes.Buffer
	live := r.live()
	if _, err := live.Next(); err != nil {
		t.Fatal(err)
	}
	if err := live.Record(&recording, ""); err != nil {
		t.Fatal(err)
	}
	want := describe(readAll(t, live), full)
	if err := live.StopRecording(); err != nil || !bytes.Equal(recording.Bytes(), version1) {
		t.Errorf("%v:\n got %x\nwant %x", err, recording.Bytes(), version1)
	}
	if got := describe(readAll(t, bmp.NewReader(bytes.NewReader(version1), bmp.Options{})), full); len(got) != 1 || !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestFailedRecordingSparesTheStream(t *testing.T) {
	noSpace := errors.New("no space left")
	r := everything().live()
	if err := r.Record(writerFunc(func([]byte) (int, error) { return 0, noSpace }), "edge"); err != nil {
		t.Fatal(err)
	}
	n := len(readAll(t, r))
	if err := r.StopRecording(); n != 6 || !errors.Is(err, noSpace) {
		t.Errorf("%d updates, then %v", n, err)
	}
}

// endless repeats its content.
type endless struct {
	content []byte
	at      int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.content[e.at:])
	e.at = (e.at + n) % len(e.content)
	return n, nil
}

func endlessRoutes() *bmp.Reader {
	r := newRouter()
	r.up(neighbour)
	for range 100 {
		r.announce(neighbour, "64500 64501 64502 64496", "198.51.100.0/24", "203.0.113.0/24", "2001:db8::/32")
		r.announce(inView(rib.LocRIB), "64501 64502 64496", "198.51.100.0/24")
	}
	return bmp.NewReader(&endless{content: r.bytes()}, bmp.Options{Clock: time.Now})
}

func TestRoutesAllocateNothing(t *testing.T) {
	r := endlessRoutes()
	_ = r.Record(io.Discard, "edge")
	allocs := testing.AllocsPerRun(5, func() {
		for range 1000 {
			if _, err := r.Next(); err != nil {
				t.Fatal(err)
			}
		}
	})
	if allocs != 0 {
		t.Errorf("%v allocations in 1000 messages", allocs)
	}
}

func BenchmarkNext(b *testing.B) {
	for r := endlessRoutes(); b.Loop(); {
		if _, err := r.Next(); err != nil {
			b.Fatal(err)
		}
	}
}

func FuzzReader(f *testing.F) {
	var recording bytes.Buffer
	r := everything().live()
	_, _ = r.Next()
	_ = r.Record(&recording, "edge")
	drain(r)
	f.Add(recording.Bytes())
	f.Add(everything().bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		bmp.Sniff(data)
		whole, _ := drain(bmp.NewReader(bytes.NewReader(data), bmp.Options{}))
		bytewise, _ := drain(bmp.NewReader(iotest.OneByteReader(bytes.NewReader(data)), bmp.Options{}))
		if !slices.Equal(describe(whole, full), describe(bytewise, full)) {
			t.Error("the size of reads changes the updates")
		}
		for _, u := range whole {
			for _, route := range slices.Concat(u.Announced, u.Withdrawn) {
				if !route.Prefix.IsValid() || route.Prefix != route.Prefix.Masked() {
					t.Errorf("prefix %s", route.Prefix)
				}
			}
		}
	})
}
