package bmpfeed

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

func TestAReconnectIsOneRouter(t *testing.T) {
	r := newRig(t)
	old := r.connect("edge1", ours, "64496", other, "64497")
	r.shows("edge1 on 2")
	r.connect("edge1", ours, "64496")
	old.AwaitHangUp()
	r.shows("edge1 on 1")
}

func TestAnOldConnectionIsReadWhileItSpeaks(t *testing.T) {
	r := newRig(t, func(r *rig) { r.settings.Handover = time.Hour })
	old := r.connect("edge1", ours, "64496")
	r.shows("edge1 on 1")
	r.connect("edge1", third, "64498")
	time.Sleep(tick) // Long enough to close it, were that to happen.
	old.Announce(other, "64497")
	r.shows("edge1 on 2")
	old.HangUp()
	r.shows("edge1 on 1")
}

func TestRoutersThatLookAlikeStayApart(t *testing.T) {
	r := newRig(t)
	connect := func(from, sysName, id string, routes ...string) {
		s := lab.ConnectFrom(t, from, r.address, sysName)
		s.RouterID = netip.MustParseAddr(id)
		s.Table(routes...)
	}
	connect("127.0.0.1", "edge", "10.0.0.1")
	r.shows("edge on 0")
	connect("127.0.0.1", "edge", "10.0.0.2", ours, "64496")
	connect("127.0.0.3", "edge", "10.0.0.1", ours, "64496", other, "64497")
	connect("127.0.0.1", "core", "10.0.0.1")
	connect("127.0.0.4", "", "10.0.0.1")
	r.shows("127.0.0.4 on 0, core on 0, edge on 0, edge@127.0.0.1 on 1, edge@127.0.0.3 on 2")

	// The names hold after a restart, whoever comes back first.
	r.halt()
	r.begin()
	connect("127.0.0.1", "edge", "10.0.0.2", ours, "64496")
	r.shows("127.0.0.4 off 0, core off 0, edge off 0, edge@127.0.0.1 on 1, edge@127.0.0.3 off 2")
}

func TestAConfiguredNameCannotBeTaken(t *testing.T) {
	r := newRig(t, func(r *rig) { r.settings.Names = []Name{{Name: "london", Address: netip.MustParseAddr("127.0.0.3")}} })
	r.connect("london")
	r.shows("london@127.0.0.1 on 0")
	lab.ConnectFrom(t, "127.0.0.3", r.address, "whatever").Table(ours, "64496")
	r.shows("london on 1, london@127.0.0.1 on 0")
}

func TestARouterWithNoPeersIsShown(t *testing.T) {
	r := newRig(t)
	s := lab.Connect(t, r.address, "../../"+strings.Repeat("é", 120))
	name := "../../" + strings.Repeat("é", 33)
	r.shows(name + " on 0")
	s.Table(ours, "64496")
	r.shows(name + " on 1")
}

func TestTheLongestGoneMakesRoom(t *testing.T) {
	r := newRig(t, func(r *rig) { r.settings.MaxRouters = 2 })
	r.connect("a", ours, "64496").HangUp()
	r.shows("a off 1")
	r.connect("b").HangUp()
	r.shows("a off 1, b off 0")
	r.connect("c")
	r.shows("b off 0, c on 0")
	r.clock.Jump(forgetAfter + time.Hour)
	r.shows("c on 0")
}
