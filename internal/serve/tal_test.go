package serve

import (
	"fmt"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/dev/synth/rpkigen"
	"github.com/leakscope/leakscope/internal/dev/testenv"
)

func TestAROAPublishedUnderTheTALRescoresItsRoute(t *testing.T) {
	r := newRig(t)
	server, err := rpkigen.Serve(t.TempDir(), testenv.Tool(t, "rsync"))
	r.check(err)
	t.Cleanup(func() { r.halt(); server.Close() })
	h := rpkigen.NewCurrent("test", server.Site)
	h.Root.ROA("theirs", 64511, other)
	r.check(h.Publish())

	r.start(listening + fmt.Sprintf("tal: [%q]\nrepository: {cache: $DIR/cache, ca_file: %q, allow_private: true, refresh: 200ms, min_poll: 0s}\n", h.TAL, server.CAFile))
	var requests []string
	lab.Await(t, "the second validation", func() bool {
		requests = append(requests, server.Requests()...)
		return len(requests) > 3 // the certificate, the notification and the snapshot
	})
	r.connect("edge1", other, "64496")
	r.stores("SELECT event, rov, spl FROM verdicts", "dump\tinvalid\tnot_found")

	h.Root.ROA("ours", 64496, other)
	h.Root.PrefixList("ours", 64496, other)
	r.check(h.Publish())
	r.stores("SELECT event, rov, spl FROM verdicts ORDER BY toString(event)", "dump\tinvalid\tnot_found\nrescore\tvalid\tvalid")
}
