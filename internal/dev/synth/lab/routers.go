package lab

import (
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/testenv"
)

// The two ends of the lab's BGP session.
const (
	RouterName       = "edge1"
	RouterAS         = 64500
	NeighbourAS      = 64501
	NeighbourAddress = "127.0.0.2"
)

const frrConfig = `hostname %s
router bgp %d
 bgp router-id 192.0.2.1
 no bgp ebgp-requires-policy
 neighbor %[3]s remote-as %[4]d
 neighbor %[3]s passive
 neighbor %[3]s ebgp-multihop 2
 address-family ipv4 unicast
  neighbor %[3]s soft-reconfiguration inbound
 exit-address-family
 bmp targets leakscope
  bmp monitor ipv4 unicast pre-policy
  bmp monitor ipv4 unicast post-policy
  bmp stats interval 1000
  bmp connect 127.0.0.1 port %[5]d min-retry 100 max-retry 1000
 exit
`

const gobgpConfig = `[global.config]
as = %d
router-id = "192.0.2.2"
port = -1

[[neighbors]]
[neighbors.config]
neighbor-address = "127.0.0.1"
peer-as = %d
[neighbors.transport.config]
local-address = %q
remote-port = %d
[neighbors.timers.config]
connect-retry = 1
[neighbors.ebgp-multihop.config]
enabled = true
multihop-ttl = 2
`

const gobgpBMPConfig = `
[[bmp-servers]]
[bmp-servers.config]
address = "127.0.0.1"
port = %d
route-monitoring-policy = "all"
sys-name = "gobgp"
`

// Network is FRR with gobgpd as its one neighbour, through which routes enter.
type Network struct {
	t     testing.TB
	gobgp string
	api   string
}

// StartNetwork starts both routers. FRR sends BMP to the loopback address
// frrStation, and gobgpd to gobgpStation unless that is empty.
func StartNetwork(t testing.TB, frrStation, gobgpStation string) *Network {
	t.Helper()
	bgpd := testenv.Tool(t, "bgpd")
	gobgpd := testenv.Tool(t, "gobgpd")
	n := &Network{t: t, gobgp: testenv.Tool(t, "gobgp"), api: FreeAddress(t)}
	dir := t.TempDir()
	bgpPort := portOf(t, FreeAddress(t))

	path := filepath.Join(dir, "bgpd.conf")
	Write(t, path, fmt.Sprintf(frrConfig, RouterName, RouterAS, NeighbourAddress, NeighbourAS, portOf(t, frrStation)))
	Start(t, exec.Command(bgpd, "-Z", "-S", "-l", "127.0.0.1", "-p", fmt.Sprint(bgpPort), "-P", "0", "-M", "bmp",
		"-f", path, "-i", filepath.Join(dir, "pid"), "--vty_socket", dir, "--log", "stdout"))

	config := fmt.Sprintf(gobgpConfig, NeighbourAS, RouterAS, NeighbourAddress, bgpPort)
	if gobgpStation != "" {
		config += fmt.Sprintf(gobgpBMPConfig, portOf(t, gobgpStation))
	}
	path = filepath.Join(dir, "gobgpd.toml")
	Write(t, path, config)
	Start(t, exec.Command(gobgpd, "-f", path, "--api-hosts", n.api, "--pprof-disable"))
	Await(t, "gobgpd", func() bool { return n.command("neighbor", "127.0.0.1").Run() == nil })
	return n
}

func (n *Network) command(args ...string) *exec.Cmd {
	host, port, _ := net.SplitHostPort(n.api)
	return exec.Command(n.gobgp, append([]string{"-u", host, "-p", port}, args...)...)
}

func (n *Network) run(args ...string) {
	n.t.Helper()
	if output, err := n.command(args...).CombinedOutput(); err != nil {
		n.t.Fatalf("gobgp %v: %v\n%s", args, err, output)
	}
}

// Announce has the neighbour send an IPv4 route, with its own AS before path.
func (n *Network) Announce(prefix, path string) {
	n.t.Helper()
	n.run("global", "rib", "add", prefix, "origin", "igp", "nexthop", "192.0.2.2", "aspath", strings.ReplaceAll(path, " ", ","))
}

// EndSession has the neighbour shut its session down.
func (n *Network) EndSession() {
	n.t.Helper()
	n.run("neighbor", "127.0.0.1", "disable")
}

// StartCache serves the export at path over RTR with StayRTR, which reads it
// again every second, and returns its address once it answers.
func StartCache(t testing.TB, path string) string {
	t.Helper()
	address := FreeAddress(t)
	Start(t, exec.Command(testenv.Tool(t, "stayrtr"), "-bind", address, "-cache", path,
		"-checktime=false", "-refresh", "1", "-metrics.addr", ""))
	Await(t, "StayRTR", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return address
}
