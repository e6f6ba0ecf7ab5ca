package main

import (
	"fmt"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/rpkigen"
)

// validateExample validates as of a fixed day, so that no certificate ever expires.
var validateExample = []string{"rpki", "validate", "--tal", "example.tal", "--at", "2026-03-01", "--format", "csv"}

// keepRepositoryCache keeps the cache that one validation over RRDP leaves,
// with the payloads that it gave.
func keepRepositoryCache(u user) {
	server, err := rpkigen.Serve(u.TempDir(), "")
	u.check(err)
	defer server.Close()
	hierarchy := rpkigen.New("example", server.Site, time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC))
	member := hierarchy.Root.Child("member", "192.0.2.0/24 2001:db8::/32 AS64496")
	member.ROA("ours", 64496, "192.0.2.0/24 2001:db8::/32-48")
	member.ASPA("ours", 64496, []uint32{64500, 64501})
	u.check(hierarchy.Publish())

	u.write("example.tal", u.read(hierarchy.TAL))
	u.write("fetch.yaml", fmt.Sprintf("repository: {cache: cache, ca_file: %q, allow_private: true, rsync: ''}\n", server.CAFile))
	u.write("payloads.csv", u.leakscope(append(validateExample, "--config", "fetch.yaml")...))
	u.archive("repository-cache.tar.gz", "cache", "example.tal", "payloads.csv")
}

// checkRepositoryCache reads the cache with --offline, since the port of the
// server that filled it is no longer ours.
func checkRepositoryCache(u user) {
	u.extract("repository-cache.tar.gz")
	u.expect("the payloads", u.leakscope(append(validateExample, "--offline", "cache")...), u.read("payloads.csv"))
}
