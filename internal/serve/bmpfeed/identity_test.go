package bmpfeed

import (
	"net/netip"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

func TestAReconnectIsOneRouter(t *testing.T) {
	withFakeTime(t, func(r *rig) {
		old := r.connect("edge1", ours, "64496", other, "64497")
		r.after(time.Second, "edge1 on 2")
		r.connect("edge1", ours, "64496")
		old.AwaitHangUp()
		r.after(time.Second, "edge1 on 1")
	})
}

func TestAReconnectWithoutInitiationIsOneRouter(t *testing.T) {
	withFakeTime(t, func(r *rig) {
		r.connect("edge1", ours, "64496", other, "64497")
		second := r.dial("127.0.0.1", "edge2")
		second.RouterID, second.Peer.Addr = netip.MustParseAddr("10.0.0.2"), netip.MustParseAddr("192.0.2.9")
		second.Table(ours, "64496")
		r.after(time.Second, "edge1 on 2, edge2 on 1")

		// It is known by its peer, and then by its BGP identifier.
		r.dial("127.0.0.1", noInitiation).Withdraw(ours)
		r.after(2*time.Second, "edge1 on 1, edge2 on 1")
		r.connect(noInitiation, ours, "64496", other, "64497", third, "64498")
		r.after(2*time.Second, "edge1 on 3, edge2 on 1")
		r.connect("edge1")
		r.after(2*time.Second, "edge1 on 0, edge2 on 1")

		// A third router there is new, and is itself again once it gives a name.
		for _, sysName := range []string{noInitiation, "edge3"} {
			s := r.dial("127.0.0.1", sysName)
			s.RouterID = netip.MustParseAddr("10.0.0.3")
			s.Table(ours, "64496")
			r.after(2*time.Second, "127.0.0.1 on 1, edge1 on 0, edge2 on 1")
		}
	})
}

func TestRoutersWithADefaultNameStayApartWhileOneIsAway(t *testing.T) {
	withFakeTime(t, func(r *rig) {
		first := r.connect("Not defined", ours, "64496")
		_ = first.Conn.Close()
		r.after(time.Second, "Not defined off 1")
		second := r.dial("127.0.0.1", "Not defined")
		second.RouterID = netip.MustParseAddr("10.0.0.2")
		second.Table()
		r.after(time.Second, "Not defined off 1, Not defined@127.0.0.1 on 0")
	})
}

func TestRoutersComeBackFromTheirCheckpoints(t *testing.T) {
	withFakeTime(t, func(r *rig) {
		r.connect("Edge", ours, "64496")
		r.after(time.Second, "Edge on 1")
		r.dial("127.0.0.3", "Edge").Table(ours, "64496", other, "64497")
		r.after(time.Second, "Edge on 1, Edge@127.0.0.3 on 2")
		r.halt()
		lab.Write(r.T, filepath.Join(r.dir, identitiesFile), "")
		r.begin()
		r.dial("127.0.0.3", "Edge").Table()
		r.after(time.Second, "Edge off 1, Edge@127.0.0.3 on 0")
		r.halt()
		r.begin()
		r.connect("Edge")
		r.after(time.Second, "Edge on 0, Edge@127.0.0.3 off 0")
		if r.setAside != 1 {
			r.Errorf("%d files were set aside", r.setAside)
		}
	})
}

func TestAnOldConnectionIsReadWhileItSpeaks(t *testing.T) {
	const pause = handoverSilence - 100*time.Millisecond
	withFakeTime(t, func(r *rig) {
		old := r.connect("edge1", ours, "64496")
		r.after(pause, "edge1 on 1")
		r.connect("edge1", third, "64498")
		for range 5 {
			old.Announce(other, "64497")
			r.after(pause, "edge1 on 2")
		}
		r.after(time.Second, "edge1 on 1")
	})
}

func TestAnOldConnectionCannotSpeakForEver(t *testing.T) {
	const pause = handoverSilence / 2
	withFakeTime(t, func(r *rig) {
		old := r.connect("edge1", ours, "64496", other, "64497")
		r.after(pause, "edge1 on 2")
		r.connect("edge1", third, "64498")
		for began := time.Now(); time.Since(began)+pause < handoverLimit; {
			old.Announce(other, "64497")
			r.after(pause, "edge1 on 2")
		}
		old.Announce(other, "64497")
		time.Sleep(pause)
		old.Announce(other, "64497")
		r.after(pause, "edge1 on 1")
	})
}

func TestRoutersThatLookAlikeStayApart(t *testing.T) {
	withFakeTime(t, func(r *rig) {
		connect := func(from, sysName, id string, routes ...string) {
			s := r.dial(from, sysName)
			s.RouterID = netip.MustParseAddr(id)
			s.Table(routes...)
		}
		connect("127.0.0.1", "edge", "10.0.0.1")
		r.after(time.Second, "edge on 0")
		connect("127.0.0.1", "edge", "10.0.0.2", ours, "64496")
		connect("127.0.0.3", "edge", "10.0.0.1", ours, "64496", other, "64497")
		connect("127.0.0.1", "core", "10.0.0.1")
		connect("127.0.0.4", "", "10.0.0.1")
		r.after(time.Second, "127.0.0.4 on 0, core on 0, edge on 0, edge@127.0.0.1 on 1, edge@127.0.0.3 on 2")

		// The names hold after a restart, whoever comes back first.
		r.halt()
		r.begin()
		connect("127.0.0.1", "edge", "10.0.0.2", ours, "64496")
		r.after(time.Second, "127.0.0.4 off 0, core off 0, edge off 0, edge@127.0.0.1 on 1, edge@127.0.0.3 off 2")
	})
}

func TestAConfiguredNameCannotBeTaken(t *testing.T) {
	withFakeTime(t, func(r *rig) {
		r.connect("london")
		r.after(time.Second, "london@127.0.0.1 on 0")
		r.dial("127.0.0.3", "whatever").Table(ours, "64496")
		r.after(time.Second, "london on 1, london@127.0.0.1 on 0")
	}, func(r *rig) { r.settings.Names = []Name{london} })
}

func TestARouterWithNoPeersIsShown(t *testing.T) {
	withFakeTime(t, func(r *rig) {
		s := r.dial("127.0.0.1", "../../"+strings.Repeat("é", 120))
		name := "../../" + strings.Repeat("é", 33)
		r.after(peerUpWait+time.Second, name+" on 0")
		s.Table(ours, "64496")
		r.after(time.Second, name+" on 1")
	})
}

func TestTheLongestGoneMakesRoom(t *testing.T) {
	withFakeTime(t, func(r *rig) {
		_ = r.connect("a", ours, "64496").Conn.Close()
		r.after(time.Second, "a off 1")
		_ = r.connect("b").Conn.Close()
		r.after(time.Second, "a off 1, b off 0")
		r.connect("c")
		r.after(time.Second, "b off 0, c on 0")
		r.clock.Jump(forgetAfter - time.Minute)
		r.after(time.Second, "b off 0, c on 0")
		r.after(time.Minute, "c on 0")
	}, func(r *rig) { r.settings.MaxRouters = 2 })
}
