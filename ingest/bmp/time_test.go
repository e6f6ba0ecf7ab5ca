package bmp_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/rib"
)

func TestUnusableTimestamps(t *testing.T) {
	r, learned, uptime := newRouter(), noon.AddDate(0, 0, -20), time.Unix(86400, 0)
	for _, timestamp := range []time.Time{{}, noon, uptime, learned, {}} {
		r.wait(time.Second)
		r.timestamp = timestamp
		r.announce(neighbour, "64501", "198.51.100.0/24")
	}
	at := r.arrivals
	check := func(name string, reader *bmp.Reader, times, received []time.Time) {
		for i, u := range readAll(t, reader) {
			if !u.Time.Equal(times[i]) || !u.Received.Equal(received[i]) {
				t.Errorf("%s, update %d: time %s, received %s; want %s, %s", name, i, u.Time, u.Received, times[i], received[i])
			}
		}
	}
	check("live", r.live(), []time.Time{at[0], noon, at[2], learned, at[4]}, at)
	check("bare", r.bare(), []time.Time{noon, noon, noon, learned, learned}, make([]time.Time, 5))
	check("undated", bmp.NewReader(bytes.NewReader(r.messages[0]), bmp.Options{Undated: learned}), []time.Time{learned}, make([]time.Time, 1))
}

func TestTimestampFromTheFuture(t *testing.T) {
	r := newRouter()
	r.timestamp = noon.AddDate(70, 0, 0)
	r.announce(neighbour, "64501", "198.51.100.0/24")
	if got := readAll(t, r.live())[0].Time; !got.Equal(r.arrivals[0]) {
		t.Errorf("time %s, want that of receipt, %s", got, r.arrivals[0])
	}
}

// kinds spells the announcements, with D for a dump entry and R for a live route.
func kinds(t *testing.T, r *bmp.Reader) (letters string) {
	for _, u := range readAll(t, r) {
		if len(u.Announced) > 0 {
			letters += strings.ToUpper(u.Kind.String()[:1])
		}
	}
	return letters
}

func TestInitialTable(t *testing.T) {
	other := rib.Peer{Addr: netip.MustParseAddr("192.0.2.3"), AS: 64502}
	route := func(r *router, p rib.Peer) { r.announce(p, "64501", "198.51.100.0/24") }
	many := make([]string, 900)
	for i := range many {
		many[i] = fmt.Sprintf("10.%d.%d.0/24", i/256, i%256)
	}
	for _, tt := range []struct {
		name, live, bare string
		play             func(*router)
	}{
		{"each view and family ends by itself", "DRDDR", "DRDDR", func(r *router) {
			route(r, neighbour)
			r.endOfRIB(neighbour, "IPv4")
			route(r, neighbour)
			route(r, inView(rib.PostPolicy))
			r.wait(time.Minute)
			r.announce(neighbour, "64501", "2001:db8::/32")
			r.endOfRIB(neighbour, "IPv6")
			r.announce(neighbour, "64501", "2001:db8::/32")
		}},
		{"a silence ends a small table", "DDR", "DDD", func(r *router) {
			r.wait(time.Minute)
			route(r, neighbour)
			route(r, neighbour)
			r.wait(2 * time.Second)
			route(r, neighbour)
		}},
		{"a large table may pause", "DDDDR", "DDDDD", func(r *router) {
			for range 3 {
				r.announce(neighbour, "64501", many...)
			}
			r.wait(3 * time.Second)
			route(r, neighbour)
			r.wait(time.Minute)
			route(r, neighbour)
		}},
		{"a busy router reaches the limit", strings.Repeat("D", 1801) + "R", strings.Repeat("D", 1801) + "R", func(r *router) {
			for range 1802 {
				route(r, neighbour)
				r.wait(time.Second / 2)
			}
		}},
		{"tables wait their turn", "DD", "DD", func(r *router) {
			r.up(other)
			r.wait(10 * time.Minute)
			route(r, other)
			r.wait(10 * time.Minute)
			route(r, neighbour)
		}},
		{"a table that never came", "R", "D", func(r *router) {
			r.wait(time.Hour)
			route(r, neighbour)
		}},
		{"timestamps say when routes were learned", "DDDD", "DDDR", func(r *router) {
			for _, days := range []int{-5, -20, -1} {
				r.timestamp = noon.AddDate(0, 0, days)
				route(r, neighbour)
			}
			r.send(rib.Update{Peer: neighbour, Withdrawn: routes(many[:1])})
			route(r, neighbour)
		}},
	} {
		r := newRouter()
		r.up(neighbour)
		tt.play(r)
		if live, bare := kinds(t, r.live()), kinds(t, r.bare()); live != tt.live || bare != tt.bare {
			t.Errorf("%s: live %s, bare %s; want %s, %s", tt.name, live, bare, tt.live, tt.bare)
		}
	}
}

func TestWithdrawalsAreNeverDumpEntries(t *testing.T) {
	r := newRouter()
	r.up(neighbour)
	r.raw(0, neighbour, pdu(2, "0002 080a 000d 40010100 400206 02010000fbf5 080b"))
	r.send(rib.Update{Peer: neighbour, Withdrawn: routes([]string{"12.0.0.0/8"})})
	expect(t, r.live(), "up", "routes -10.0.0.0/8", "dump_entry 11.0.0.0/8 via 64501", "routes -12.0.0.0/8")
}

func TestRecordingReadsUpToAnyCut(t *testing.T) {
	r := newRouter()
	_ = r.Initiation("r1", "FRRouting")
	r.up(neighbour)
	for range 3 {
		r.wait(2 * time.Second)
		r.timestamp = time.Time{}
		r.announce(neighbour, "64500 64501", "198.51.100.0/24")
	}
	var recording bytes.Buffer
	live := r.live()
	if _, err := live.Next(); err != nil {
		t.Fatal(err)
	}
	if err := live.Record(&recording, "edge"); err != nil {
		t.Fatal(err)
	}
	updates := readAll(t, live)
	for _, u := range updates {
		u.Source = "edge"
	}
	// Nothing has stopped the recording: waiting for the router has flushed it.
	whole, want := recording.Bytes(), describe(updates, full)
	clean := 0
	for n := 8; n <= len(whole); n++ {
		updates, faults := drain(bmp.NewReader(bytes.NewReader(whole[:n]), bmp.Options{}))
		if got := describe(updates, full); !bmp.Sniff(whole[:n]) || !slices.Equal(got, want[:len(got)]) || n == len(whole) && len(got) != len(want) {
			t.Fatalf("cut at %d: got %q", n, got)
		}
		if len(faults) == 0 {
			clean++
		} else if !strings.Contains(faults[0].Error(), "ends inside") {
			t.Fatalf("cut at %d: %v", n, faults)
		}
	}
	if frames := 1 + 1 + 3; clean != frames {
		t.Errorf("%d cuts went unreported, want the %d between frames", clean, frames)
	}
	if joined := readAll(t, bmp.NewReader(bytes.NewReader(bytes.Repeat(whole, 2)), bmp.Options{})); len(joined) != 2*len(want) {
		t.Errorf("two joined recordings give %d updates", len(joined))
	}
}
