package serve

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/internal/serve/source"
)

// TestRealRoutersAtOnce plays every capture at the same time, each from its own
// address and in odd-sized pieces.
func TestRealRoutersAtOnce(t *testing.T) {
	dir := testenv.Data(t, "bmp")
	r := newRig(t)
	table, err := os.ReadFile(filepath.Join(dir, "expected.tsv"))
	r.check(err)
	var captures []map[string]string
	lines := strings.Split(strings.TrimRight(string(table), "\n"), "\n")
	settings := listening + "  routers:\n"
	for i, line := range lines[1:] {
		c := map[string]string{"address": fmt.Sprint("127.0.1.", i+1)}
		for column, cell := range strings.Split(line, "\t") {
			c[strings.Split(lines[0], "\t")[column]] = cell
		}
		captures = append(captures, c)
		settings += fmt.Sprintf("    - {name: %s, address: %s}\n", c["file"], c["address"])
	}
	r.start(settings)
	var playing sync.WaitGroup
	for _, c := range captures {
		playing.Go(func() {
			if err := play(filepath.Join(dir, c["file"]), c["address"], r.Addresses().BMP); err != nil {
				t.Error(err)
			}
		})
	}
	playing.Wait()
	lab.Await(t, "every stream to end", func() bool {
		return !slices.ContainsFunc(r.Status().Sources, func(s source.Status) bool { return s.Connected || s.Connections == 0 })
	})
	routers := r.Status().Sources
	r.halt()

	stored := strings.Split(storetest.Rows(t, r.db, `
		SELECT source,
			countIf(family = 4 AND event != 'withdraw'), countIf(family = 4 AND event = 'withdraw'),
			countIf(family = 6 AND event != 'withdraw'), countIf(family = 6 AND event = 'withdraw')
		FROM verdicts GROUP BY source`), "\n")
	for _, c := range captures {
		counts := strings.Join([]string{c["ipv4_announced"], c["ipv4_withdrawn"], c["ipv6_announced"], c["ipv6_withdrawn"]}, "\t")
		i := slices.IndexFunc(stored, func(line string) bool { return strings.HasPrefix(line, c["file"]+"\t") })
		if i < 0 && counts != "0\t0\t0\t0" || i >= 0 && stored[i] != c["file"]+"\t"+counts {
			t.Errorf("%s: want %s among\n%s", c["file"], counts, strings.Join(stored, "\n"))
		}
		messages := routers[slices.IndexFunc(routers, func(s source.Status) bool { return s.Name == c["file"] })].Messages.ByType
		for _, kind := range []string{"route_monitoring", "statistics", "peer_down", "peer_up", "initiation", "termination", "route_mirroring"} {
			if got := fmt.Sprint(messages[kind]); got != c[kind] {
				t.Errorf("%s: %s %s messages, want %s", c["file"], got, kind, c[kind])
			}
		}
	}
}

func play(path, from, station string) error {
	stream, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	conn, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}).Dial("tcp", station)
	if err != nil {
		return err
	}
	defer conn.Close()
	for random := rand.New(rand.NewPCG(1, 2)); len(stream) > 0 && err == nil; {
		n := min(len(stream), 1+2*random.IntN(200))
		_, err = conn.Write(stream[:n])
		stream = stream[n:]
	}
	return err
}
