package source

import (
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// bareTable sends a table that holds one route and has no End-of-RIB.
func (f *feed) bareTable(prefix string, origin rib.ASN) *feed {
	f.send(rib.Update{Kind: rib.PeerUp})
	f.route(rib.DumpEntry, prefix, origin)
	return f
}

func TestAPauseEndsTheTablesOfARouterWithoutEndOfRIB(t *testing.T) {
	for name, lose := range map[string]func(*rig, *feed) *feed{
		"session": func(_ *rig, f *feed) *feed { f.send(rib.Update{Kind: rib.PeerDown}); return f },
		"restart": func(r *rig, _ *feed) *feed { r.stop(); r.start(); return r.connect("edge1") },
		"checkpoint": func(r *rig, _ *feed) *feed {
			r.stop()
			r.check(os.Remove(r.checkpointFile()))
			r.start()
			return r.connect("edge1")
		},
	} {
		for _, sendsEndOfRIB := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " ", sendsEndOfRIB), func(t *testing.T) {
				withRig(t, func(r *rig) {
					f := r.connect("edge1").bareTable(third, 64497)
					if sendsEndOfRIB {
						f.send(rib.Update{Kind: rib.EndOfRIB})
					}
					f.announce(ours, 64511)
					r.onlyIncident(true)
					f = lose(r, f)
					time.Sleep(time.Minute)
					f.bareTable(third, 64497)
					time.Sleep(shortestTablePause - time.Second)
					r.onlyIncident(true)
					time.Sleep(time.Second + 2*tableQuiet)
					r.onlyIncident(sendsEndOfRIB && name != "checkpoint")
				})
			})
		}
	}
}
