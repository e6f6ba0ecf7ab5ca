package bmpfeed

import (
	"crypto/tls"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/serve/source"
)

// notBMP has the first bytes of other protocols, by a word of their explanation.
var notBMP = map[string]string{
	"PROXY protocol line":   "PROXY TCP4 192.0.2.1 192.0.2.10 40000 11019\r\n\x03\x00\x00\x00\x06\x04",
	"PROXY protocol header": "\r\n\r\n\x00\r\nQUIT\n\x21\x11\x00\x0c",
	"speaks TLS":            "\x16\x03\x01\x00\xc8\x01\x00\x00\xc4",
	"speaks HTTP":           "GET /healthz HTTP/1.1\r\n\r\n",
	"speaks SSH":            "SSH-2.0-scanner\r\n",
	"speaks BGP":            strings.Repeat("\xff", 16) + "\x00\x1d\x01",
	"BMP version 1":         "\x01\x00\x00\x00\x00\x00\x00\x00",
	"BMP version 5":         "\x05\x00\x00\x00\x06\x04",
	"max_message":           "\x03\x7f\x00\x00\x06\x04",
	`"hello\n"`:             "hello\n",
}

// open connects from a loopback address, and sends some bytes.
func (r *rig) open(from, data string) net.Conn {
	conn, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}).Dial("tcp", r.address)
	if err != nil {
		r.Fatal(err)
	}
	r.Cleanup(func() { _ = conn.Close() })
	_, _ = io.WriteString(conn, data) // The station may have hung up.
	return conn
}

var london = Name{Name: "london", Address: netip.MustParseAddr("127.0.0.3")}

func (r *rig) problemOfLondon() string {
	status := source.Status{Name: london.Name, Address: london.Address}
	r.routers.Explain(&status)
	return status.Problem
}

func TestWhatIsNotBMPIsNamed(t *testing.T) {
	r := newRig(t, func(r *rig) { r.settings.Names = []Name{london} })
	for want, data := range notBMP {
		r.open("127.0.0.9", data)
		lab.Await(t, "a warning of "+want, func() bool {
			strays := r.routers.Strays()
			return len(strays) == 1 && strays[0].Warning && strings.Contains(strays[0].Text, want)
		})
	}
	if r.problemOfLondon() != "" || r.routers.RefusedRouters() != nil {
		t.Error("a stranger has raised an alert")
	}
	for want, data := range notBMP {
		r.open("127.0.0.3", data)
		lab.Await(t, "the problem "+want, func() bool { return strings.Contains(r.problemOfLondon(), want) })
	}
	r.dial("127.0.0.3", "edge").Table(ours, "64496")
	r.shows("london on 1")
	before := r.routers.Refusals()
	r.open("127.0.0.3", notBMP["speaks HTTP"])
	lab.Await(t, "the refusal", func() bool { return r.routers.Refusals() > before })
	if got := r.problemOfLondon(); got != "" {
		t.Errorf("a router that is connected has the problem %q", got)
	}
}

func TestPlainBMPOnATLSPortIsNamed(t *testing.T) {
	r := newRig(t, func(r *rig) { r.settings.Names, r.tls = []Name{london}, new(tls.Config) })
	r.dial("127.0.0.3", "edge")
	lab.Await(t, "the problem", func() bool { return strings.Contains(r.problemOfLondon(), "plain BMP, where TLS is expected") })
}

func TestARouterPastTheLimitIsAProblem(t *testing.T) {
	r := newRig(t, func(r *rig) { r.settings.MaxConnections = 1 })
	peerless := r.dial("127.0.0.1", "peerless")
	r.shows("peerless on 0")
	first := r.connect("edge1", ours, "64496")
	peerless.AwaitHangUp()
	r.shows("edge1 on 1, peerless off 0")

	second := r.dial("127.0.0.4", "edge2")
	second.AwaitHangUp()
	if got := r.routers.RefusedRouters(); len(got) != 1 || got[0].Warning || !strings.Contains(got[0].Text, "127.0.0.4: the limit of 1") {
		t.Errorf("the problems are %v", got)
	}
	first.HangUp()
	r.dial("127.0.0.4", "edge2").Table(ours, "64496")
	r.shows("edge1 off 1, edge2 on 1, peerless off 0")
	if got := r.routers.RefusedRouters(); got != nil {
		t.Errorf("the problem has not cleared: %v", got)
	}
}
