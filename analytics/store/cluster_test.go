package store_test

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/report/timetravel"
)

// The embedded engine has no Keeper, so it cannot replicate or run ON CLUSTER.
// It parses each statement as it was sent, and runs it without those two parts.
var (
	onCluster  = regexp.MustCompile(`ON CLUSTER 'bgp'`)
	replicated = regexp.MustCompile(`Replicated(\w+)\('[^']*', '[^']*'(, )?`)
	window     = regexp.MustCompile(`, replicated_deduplication_window =`)
)

// clusterOfOne returns the URL of an engine that is the only shard of the cluster bgp.
func clusterOfOne(t *testing.T) string {
	// The engine takes a replica on its own port for itself, and never dials it.
	own, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = own.Close() })
	dir := t.TempDir()
	must(t, os.Mkdir(filepath.Join(dir, "engine.d"), 0o700))
	must(t, os.WriteFile(filepath.Join(dir, "engine.d", "cluster.xml"), fmt.Appendf(nil,
		`<clickhouse><tcp_port>%[1]d</tcp_port><remote_servers><bgp><shard><replica><host>127.0.0.1</host><port>%[1]d</port></replica></shard></bgp></remote_servers></clickhouse>`,
		own.Addr().(*net.TCPAddr).Port), 0o600))
	library, err := chdb.DefaultFinder(os.Stderr).Find(t.Context())
	must(t, err)
	engine, err := chdb.Open(library, dir)
	must(t, err)
	t.Cleanup(engine.Close)

	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !r.URL.Query().Has("query") {
			sql, _ := io.ReadAll(r.Body)
			if bytes.Contains(sql, []byte("CREATE ")) {
				parse := chdb.Statement{SQL: fmt.Sprintf("SELECT formatQuery(unhex('%x'))", sql), Format: "Null"}
				if err := engine.Query(r.Context(), parse, io.Discard); err != nil || !onCluster.Match(sql) {
					t.Errorf("%s\nis not on the cluster, or: %v", sql, err)
				}
			}
			if engine := replicated.Find(sql); engine != nil && !bytes.Contains(engine, []byte("'/clickhouse/tables/bgp/{database}/{table}/")) {
				t.Errorf("a node that is added later would not find the path of %s", engine)
			}
			sql = replicated.ReplaceAll(onCluster.ReplaceAll(sql, nil), []byte("$1("))
			r.Body = io.NopCloser(bytes.NewReader(window.ReplaceAll(sql, []byte(", non_replicated_deduplication_window ="))))
		}
		chdb.Handler(engine).ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestTheClusterSchemaWorksThroughItsDistributedTable(t *testing.T) {
	cfg := store.Config{Location: clusterOfOne(t), Cluster: "bgp"}
	storetest.OpenConfig(t, cfg)
	cfg.Cluster = "other"
	if _, err := store.Open(t.Context(), cfg); err == nil || !strings.Contains(err.Error(), "not created for the cluster other") {
		t.Errorf("another cluster gave %v", err)
	}

	// Later writers learn of the cluster from the store.
	cfg.Cluster = ""
	p := newProxy(t, cfg, dropReply)
	s := storetest.OpenConfig(t, p.cfg)
	expect(t, s, "SELECT engine FROM system.tables WHERE name = 'routes'", "Distributed")
	analyse(t, s, "d", input(0, "a"), 3)
	p.table.Store("routes")
	p.failures.Store(1)
	analyse(t, s, "d", input(0, "a"), 5)
	expect(t, s, "SELECT count(), (SELECT count() FROM routes_shard) FROM verdicts", "5\t5")
	expect(t, s, "SELECT peer_as, as_path FROM verdicts WHERE prefix = '10.0.4.0/24' AND event = 'announce'", "64501\t[64501,64496]")
	if sum, err := s.Summary(t.Context(), "d", time.Time{}, time.Time{}); err != nil || sum.IPv4Prefixes != 5 {
		t.Errorf("the summary is %+v, %v", sum, err)
	}
	held := 0
	must(t, timetravel.Routes(t.Context(), s, timetravel.Query{Dataset: "d", PeerASNs: []uint32{64501}}, func(*timetravel.Route) error {
		held++
		return nil
	}))
	reader := study.New(s, study.Options{Dataset: "d"}).NewReader(t.Context())
	network, err := reader.Network(t.Context(), 64496, study.Window{})
	must(t, err)
	if held != 5 || len(network.SPL.Prefixes) != 5 || network.ASPA.Paths != 1 {
		t.Errorf("%d routes are held, and the origin has %d prefixes and %d paths", held, len(network.SPL.Prefixes), network.ASPA.Paths)
	}
	_, err = s.Expire(t.Context(), "d", noon.AddDate(0, 0, 1))
	must(t, err)
	expect(t, s, "SELECT count() FROM routes_shard", "0")
}
