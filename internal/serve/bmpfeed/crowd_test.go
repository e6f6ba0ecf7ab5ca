package bmpfeed

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/serve/source"
)

// Whatever other clients do, from whatever address, a router that is connected
// stays so, a new one gets in, and both have exactly their own routes.
func TestNoClientCostsTheOthers(t *testing.T) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			var clients sync.WaitGroup
			t.Cleanup(clients.Wait)
			r := newRig(t, func(r *rig) { r.settings.MaxConnections, r.settings.MaxRouters = 4, 5 })
			random := rand.New(rand.NewPCG(seed, 0))
			has := func(name string, routes int) {
				t.Helper()
				lab.Await(t, fmt.Sprint(name, " with ", routes, " routes"), func() bool {
					return slices.ContainsFunc(r.Status(), func(s source.Status) bool {
						return s.Name == name && s.Connected && s.Routes == routes && s.Problem == "" && s.Connections == 1
					})
				})
			}
			early := r.connect("early", ours, "64496")
			has("early", 1)

			crowd := func() {
				for range 40 + random.IntN(30) {
					misbehave(r, random, &clients)
				}
			}
			crowd()
			late := r.connect("late", ours, "64496")
			crowd()
			early.Announce(other, "64497")
			late.Announce(third, "64498")
			has("early", 2)
			has("late", 2)
			if rows := r.written(); strings.Count(rows, "\n") != 3 {
				t.Errorf("the rows are:\n%s", rows)
			}
		})
	}
}

// misbehave starts one client that is no router.
func misbehave(r *rig, random *rand.Rand, clients *sync.WaitGroup) {
	from := fmt.Sprint("127.0.0.", 1+random.IntN(3))
	var greeting bytes.Buffer
	_ = bmpgen.NewWriter(&greeting).Initiation(fmt.Sprint("bogus", random.IntN(20)), "") // A buffer takes all.
	repeat := func(conn net.Conn, data string, pause time.Duration) {
		clients.Go(func() {
			for r.Context().Err() == nil {
				if _, err := conn.Write([]byte(data)); err != nil {
					return
				}
				time.Sleep(pause)
			}
		})
	}
	switch random.IntN(10) {
	case 0: // It speaks another protocol.
		r.open(from, notBMP[slices.Sorted(maps.Keys(notBMP))[random.IntN(len(notBMP))]])
	case 1: // It sends noise.
		noise := make([]byte, 1+random.IntN(2000))
		for i := range noise {
			noise[i] = byte(random.Uint32())
		}
		r.open(from, string(noise))
	case 2: // It trickles a message that never ends.
		repeat(r.open(from, "\x03\x00\x00\x0f\xff\x04"), "\x00", 50*time.Millisecond)
	case 3: // It gives a name, and no more.
		r.open(from, greeting.String())
	case 4: // It gives a name, and floods us with messages of no known type.
		repeat(r.open(from, greeting.String()), strings.Repeat("\x03\x00\x00\x00\x06\x63", 200), 20*time.Millisecond)
	case 5: // It probes the port.
		_ = r.open(from, "").Close()
	default: // It is idle.
		r.open(from, "")
	}
}

func TestCallersWithoutSessionsCostNoRouterItsHistory(t *testing.T) {
	withFakeTime(t, func(r *rig) {
		s := r.connect("edge1", ours, "64496")
		r.after(time.Second, "edge1 on 1")
		_ = s.Conn.Close()
		for _, name := range []string{"a", "b", "c"} {
			_ = r.dial("127.0.0.9", name).Conn.Close()
			r.after(time.Second, name+" off 0, edge1 off 1")
		}
	}, func(r *rig) { r.settings.MaxRouters = 2 })
}
