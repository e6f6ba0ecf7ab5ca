package storetest

import (
	"context"
	"crypto/rand"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/chdb"
)

// Open returns a new store that is closed and deleted when the test ends.
func Open(t testing.TB) *store.Store {
	t.Helper()
	return OpenConfig(t, Config(t))
}

// OpenConfig opens a store that is closed when the test ends.
func OpenConfig(t testing.TB, cfg store.Config) *store.Store {
	t.Helper()
	s, err := store.Open(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// Config describes a new store. Its Location is a URL that other processes can
// use too, until the test ends.
func Config(t testing.TB) store.Config {
	t.Helper()
	database := "leakscope_test_" + rand.Text()
	cfg := store.Config{SpoolDir: t.TempDir()}
	server := strings.TrimSuffix(os.Getenv("LEAKSCOPE_TEST_SERVER"), "/")
	if server == "" {
		cfg.Location = shared.acquire(t) + "/" + database
		return cfg
	}
	cfg.Location = server + "/" + database
	cfg.Cluster = os.Getenv("LEAKSCOPE_TEST_CLUSTER")
	t.Cleanup(func() {
		drop := "DROP DATABASE " + database
		if cfg.Cluster != "" {
			drop += " ON CLUSTER '" + cfg.Cluster + "'"
		}
		s, err := store.Open(context.Background(), cfg)
		if err != nil {
			t.Fatalf("dropping %s: %v", database, err)
		}
		defer s.Close()
		if err := s.Exec(context.Background(), drop, nil); err != nil {
			t.Errorf("dropping %s: %v", database, err)
		}
	})
	return cfg
}

// Rows returns the result of a query as tab-separated lines, without the last newline.
func Rows(t testing.TB, s *store.Store, sql string) string {
	t.Helper()
	var out strings.Builder
	if err := s.Query(t.Context(), sql, nil, "TabSeparated", &out); err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	return strings.TrimSuffix(out.String(), "\n")
}

// shared is global because the engine is: the library allows a process only one.
var shared sharedEngine

type sharedEngine struct {
	mu     sync.Mutex
	users  int
	dir    string
	engine *chdb.Engine
	server *httptest.Server
}

// acquire returns the URL of the engine, which runs until its last test ends.
func (e *sharedEngine) acquire(t testing.TB) string {
	t.Helper()
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.users == 0 {
		if err := e.start(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	e.users++
	t.Cleanup(e.release)
	return e.server.URL
}

func (e *sharedEngine) start(ctx context.Context) error {
	library, err := chdb.DefaultFinder(os.Stderr).Find(ctx)
	if err != nil {
		return err
	}
	e.dir, err = os.MkdirTemp("", "storetest")
	if err != nil {
		return err
	}
	e.engine, err = chdb.Open(library, e.dir)
	if err != nil {
		return err
	}
	e.server = httptest.NewServer(chdb.Handler(e.engine))
	return nil
}

func (e *sharedEngine) release() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.users--
	if e.users == 0 {
		e.engine.Close()
		e.server.Close()
		_ = os.RemoveAll(e.dir)
	}
}
