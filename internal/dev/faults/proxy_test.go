package faults

import (
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"strings"
	"sync"

	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

// insertFault is what a flaky server does with one insert.
type insertFault string

const (
	none      insertFault = ""
	refuse    insertFault = "refused"
	hangUp    insertFault = "hung up"
	hang      insertFault = "hung"
	loseReply insertFault = "lost the reply"
)

// flakyServer is a proxy before the real engine.
type flakyServer struct {
	engine http.Handler
	// config is a file of settings that make a hang short.
	config string

	mu     sync.Mutex
	random *rand.Rand // nil while it is healthy
	faults map[insertFault]int
}

// useFlakyServer makes a server the trial's store. It is healthy at first.
func (t *trial) useFlakyServer() *flakyServer {
	engine, database := t.newServer()
	s := &flakyServer{engine: engine, config: filepath.Join(t.dir, "short-timeout.yaml")}
	lab.Write(t, s.config, "clickhouse: {timeout: 1s}")
	t.store = t.listen(s) + database
	return s
}

// newServer returns a way to the real engine, and the path of a database that does not exist yet.
func (t *trial) newServer() (engine http.Handler, database string) {
	location, err := url.Parse(storetest.Config(t).Location)
	t.must(err)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: location.Scheme, Host: location.Host})
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	return proxy, location.Path
}

// listen serves on loopback until the trial ends, and returns the URL.
func (t *trial) listen(handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

// fail makes one insert in four go wrong.
func (s *flakyServer) fail(seed uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.random = rand.New(rand.NewPCG(seed, 0))
	s.faults = map[insertFault]int{}
}

// repair ends the faults and returns their counts.
func (s *flakyServer) repair() map[insertFault]int {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.random = nil
	return s.faults
}

func (s *flakyServer) draw(r *http.Request) insertFault {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.random == nil || !strings.Contains(r.URL.RawQuery, "insert_deduplication_token") || s.random.IntN(4) > 0 {
		return none
	}
	kinds := []insertFault{refuse, hangUp, hang, loseReply, loseReply}
	m := kinds[s.random.IntN(len(kinds))]
	s.faults[m]++
	return m
}

func (s *flakyServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	m := s.draw(r)
	if m == none {
		s.engine.ServeHTTP(w, r)
		return
	}
	body, err := io.ReadAll(r.Body)
	switch {
	case m == refuse:
		http.Error(w, "no server is available", http.StatusServiceUnavailable)
		return
	case m == hang:
		<-r.Context().Done()
	case m == loseReply && err == nil:
		r.Body = io.NopCloser(bytes.NewReader(body))
		s.engine.ServeHTTP(httptest.NewRecorder(), r.WithContext(context.WithoutCancel(r.Context())))
	}
	panic(http.ErrAbortHandler)
}

// cuttingProxy returns the address of a proxy that ends its first connections after
// passing back so many bytes of each.
func (t *trial) cuttingProxy(server string, limits ...int64) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	t.must(err)
	var running sync.WaitGroup
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	running.Go(func() {
		for n := 0; ; n++ {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			limit := int64(1 << 62)
			if n < len(limits) {
				limit = limits[n]
			}
			running.Go(func() { relay(client, server, limit) })
		}
	})
	return listener.Addr().String()
}

func relay(client net.Conn, address string, limit int64) {
	defer func() { _ = client.Close() }()
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(server, client)
		_ = server.Close()
	}()
	_, _ = io.CopyN(client, server, limit)
}
