package rpkifeed

import (
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

// These tests use real sockets, which a fake clock cannot wait for, so each
// step waits for a condition.

func TestURL(t *testing.T) {
	var origin, unchanged atomic.Int32
	origin.Store(1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		as := int(origin.Load())
		etag := fmt.Sprintf(`"%d"`, as)
		_, password, _ := req.BasicAuth()
		switch {
		case as == 0 || password != "secret":
			http.Error(w, "later", http.StatusServiceUnavailable)
		case req.Header.Get("If-None-Match") == etag:
			unchanged.Add(1)
			w.WriteHeader(http.StatusNotModified)
		default:
			w.Header().Set("ETag", etag)
			_, _ = io.WriteString(w, exportOf(as))
		}
	}))
	defer server.Close()
	cfg := DefaultConfig()
	cfg.URLInterval = 10 * time.Millisecond
	r := start(t, cfg, Sources{Exports: []string{strings.Replace(server.URL, "://", "://user:secret@", 1) + "/vrps.json?token=secret"}})

	lab.Await(t, "a conditional request", func() bool { return unchanged.Load() > 0 })
	origin.Store(2)
	lab.Await(t, "new data", func() bool { return origins(r.Snapshot()) == "[2]" })
	origin.Store(0)
	lab.Await(t, "a failure", func() bool { return strings.Contains(r.Status()[0].LastError, "503") })
	server.Close()
	lab.Await(t, "a refused connection", func() bool { return strings.Contains(r.Status()[0].LastError, "refused") })
	if status := fmt.Sprint(r.Status()); origins(r.Snapshot()) != "[2]" || strings.Contains(status, "secret") {
		t.Errorf("got %s and %s", origins(r.Snapshot()), status)
	}
}

func TestURLOnThisMachineIsWatchedLikeAFile(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, exportOf(1+int(requests.Add(1))/3))
	}))
	defer server.Close()
	cfg := DefaultConfig()
	cfg.FileInterval = 10 * time.Millisecond
	r := start(t, cfg, Sources{Exports: []string{server.URL}})
	lab.Await(t, "new data", func() bool { return r.Snapshot() != nil && origins(r.Snapshot()) != "[1]" })
}

func TestCache(t *testing.T) {
	// Cache Response, 192.0.2.0/24 for AS1, and End of Data with an expiry of 900 s.
	response := must(hex.DecodeString("0103000700000008" + "010400000000001401181800c000020000000001" + "0107000700000018000000050000003c0000003c00000384"))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	go func() {
		defer listener.Close()
		conn := must(listener.Accept())
		defer conn.Close()
		must(io.ReadFull(conn, make([]byte, 8)))
		must(conn.Write(response))
	}()
	r := start(t, DefaultConfig(), Sources{RTR: []string{listener.Addr().String()}})
	lab.Await(t, "the loss of the cache", func() bool { return r.Status()[0].LastError != "" && r.Snapshot() != nil })
	st := r.Status()[0]
	if origins(r.Snapshot()) != "[1]" || st.Detail != "version 1, serial 5" || st.PurgeAt.Sub(st.LastRead) != 900*time.Second {
		t.Errorf("got %s and %+v", origins(r.Snapshot()), st)
	}
}

func TestParseRTR(t *testing.T) {
	for address, want := range map[string]string{
		"127.0.0.1:3323": "127.0.0.1:3323 false", "localhost": "localhost:323 false", "::1": "[::1]:323 false",
		"TLS://[::1]": "[::1]:324 true", ":323": " false", "localhost:x": " false", "http://localhost": " false",
	} {
		if hostPort, secure, err := parseRTR(address); fmt.Sprintf("%s %v", hostPort, secure) != want || (err == nil) != (hostPort != "") {
			t.Errorf("%s: got %q, %v, %v", address, hostPort, secure, err)
		}
	}
}
