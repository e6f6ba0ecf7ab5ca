package faults

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/dev/synth/rpkigen"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/rib"
)

// streamLimits are the tests in which a peer on loopback, or a pipe, goes past a limit.
func streamLimits() map[string]func(*trial) {
	return map[string]func(*trial){
		"RTR PDU": floodRTR(memoryCap, `claims 4294967295 bytes`, func(b []byte, _ uint32) []byte {
			return append(b, 2, 4, 0, 0, 0xff, 0xff, 0xff, 0xff)
		}),
		"RTR payloads": floodRTR(entriesCap, `limit of 5,000,000`, func(b []byte, n uint32) []byte {
			return binary.BigEndian.AppendUint32(append(b, 2, 4, 0, 0, 0, 0, 0, 20, 1, 24, 24, 0, 192, 0, 2, 0), n)
		}),
		"RTR ASPAs": floodRTR(memoryCap, `limit of 500,000`, func(b []byte, n uint32) []byte {
			return append(binary.BigEndian.AppendUint32(append(b, 2, 11, 1, 0, 0, 0, 0, 16), n), 0, 0, 0, 0)
		}),
		"export at a URL":   endlessExport,
		"live BMP message":  oversizeBMPMessage,
		"live BMP peers":    tooManyPeers,
		"archive listing":   endlessListing,
		"statement":         endlessStatement,
		"RRDP notification": endlessNotification,
	}
}

// serveCapped starts serve. Its store is in the test's process, as the engine
// alone would take most of the cap.
func (t *trial) serveCapped(memory int, args ...string) (p *lab.Process, bmp string) {
	t.store = storetest.Config(t).Location
	bmp = lab.FreeAddress(t)
	return lab.Start(t, t.capped(memory, slices.Concat([]string{"serve", "--bmp-listen", bmp, "--http-listen", "off"}, args)...)), bmp
}

// awaitLog waits for a pattern. If the kernel has ended the process, it never
// comes and the test fails.
func (t *trial) awaitLog(p *lab.Process, pattern string) {
	t.Helper()
	lab.Await(t, pattern, func() bool { return regexp.MustCompile(pattern).MatchString(p.Printed()) })
}

// floodRTR answers the first query with PDUs for as long as they are read.
func floodRTR(memory int, message string, appendPDU func(b []byte, n uint32) []byte) func(*trial) {
	return func(t *trial) {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		t.must(err)
		var cache sync.WaitGroup
		t.Cleanup(func() { _ = listener.Close(); cache.Wait() })
		cache.Go(func() {
			conn, err := listener.Accept()
			_ = listener.Close()
			if err != nil {
				return
			}
			defer conn.Close()
			w := bufio.NewWriterSize(conn, 1<<20)
			_, err = w.Write([]byte{2, 3, 0, 0, 0, 0, 0, 8})
			for n := uint32(1); err == nil; n++ {
				_, err = w.Write(appendPDU(w.AvailableBuffer(), n))
			}
		})
		p, _ := t.serveCapped(memory, "--rtr", listener.Addr().String())
		t.awaitLog(p, listener.Addr().String()+`.*`+message)
	}
}

// endless writes head, then filler until the reader hangs up.
func endless(w io.Writer, head, filler string) {
	block := []byte(strings.Repeat(filler, 1<<16/len(filler)))
	for _, err := io.WriteString(w, head); err == nil; {
		_, err = w.Write(block)
	}
}

func endlessExport(t *trial) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		endless(w, `{"aspas": [`, `{"customer":1,"providers":[2]},`)
	}))
	t.Cleanup(server.Close)
	p, _ := t.serveCapped(memoryCap, "--rpki", server.URL)
	t.awaitLog(p, server.URL+`.*500,000 ASPAs`)
}

func (t *trial) connectCapped() (*lab.Process, *lab.Speaker) {
	p, bmp := t.serveCapped(memoryCap)
	t.awaitLog(p, "msg=ready")
	return p, lab.Connect(t, bmp, "edge1")
}

func oversizeBMPMessage(t *trial) {
	p, router := t.connectCapped()
	endless(router.Conn, "\x03\xff\xff\xff\xff\x00", "\xff")
	t.awaitLog(p, `claims 4294967295 bytes`)
}

func tooManyPeers(t *trial) {
	p, router := t.connectCapped()
	addr := netip.MustParseAddr("2001:db8::")
	for range 20_000 {
		addr = addr.Next()
		t.must(router.Write(&rib.Update{Kind: rib.PeerUp, Peer: rib.Peer{Addr: addr, AS: 64496}}))
	}
	t.awaitLog(p, `past the limit of 10000`)
}

func endlessListing(t *trial) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { endless(w, "<html>", "<br>") }))
	t.Cleanup(server.Close)
	cmd := t.capped(memoryCap, "analyze", "--collector", "rrc00", "--from", "2026-03-01", "--to", "2026-03-02", "--routes-only", "--dry-run")
	for _, archive := range []string{"RIS", "ROUTEVIEWS", "RPKI", "CAIDA"} {
		cmd.Env = append(cmd.Env, "LEAKSCOPE_ARCHIVE_"+archive+"_URL="+server.URL)
	}
	// Without a listing the archive's usual file names are assumed, so the command succeeds.
	output, err := cmd.CombinedOutput()
	if err != nil || !regexp.MustCompile(server.URL+`.*32 MiB`).Match(output) {
		t.Errorf("%v: %.500s", err, output)
	}
}

func endlessStatement(t *trial) {
	r, w := io.Pipe()
	var writer sync.WaitGroup
	writer.Go(func() { endless(w, "SELECT 1", ", 1") })
	t.Cleanup(func() { _ = r.Close(); writer.Wait() })
	cmd := t.capped(memoryCap, "query", "-")
	cmd.Stdin = r
	t.refuses(cmd, `256 KiB`)
}

func endlessNotification(t *trial) {
	server, err := rpkigen.Serve(t.dir, testenv.Tool(t, "rsync"))
	t.must(err)
	t.Cleanup(server.Close)
	h := rpkigen.NewCurrent("test", server.Site)
	t.must(h.Publish())
	server.SetRsyncDown(true)
	server.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		if path.Base(r.URL.Path) != "notification.xml" {
			return false
		}
		endless(w, `<notification xmlns="http://www.ripe.net/rpki/rrdp" version="1" session_id="s" serial="1">`,
			`<delta serial="1" uri="u" hash="`+strings.Repeat("0", 64)+`"/>`)
		return true
	})
	cmd := t.capped(memoryCap, "rpki", "validate", "--tal", h.TAL, "--cache", t.TempDir(), "--allow-private")
	cmd.Env = append(cmd.Env, "LEAKSCOPE_REPOSITORY_CA_FILE="+server.CAFile)
	t.refuses(cmd, `notification.xml.*16 MiB`)
}
