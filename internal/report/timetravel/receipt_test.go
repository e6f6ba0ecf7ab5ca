package timetravel_test

import (
	"bytes"
	"cmp"
	"log/slog"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/report/timetravel"
	"github.com/leakscope/leakscope/rib"
)

func TestARouteThatIsResentWithItsOldTimestampIsHeldFromItsReceipt(t *testing.T) {
	minute := func(m int) time.Time { return time.Date(2026, 3, 1, 10, m, 0, 0, time.UTC) }
	prefix := netip.MustParsePrefix("203.0.113.0/24")
	from := rib.Peer{Addr: netip.MustParseAddr("192.0.2.1"), AS: 64501}
	now, s := minute(5), storetest.Open(t)
	run, err := s.BeginRun(t.Context(), store.RunInfo{Dataset: "d", Live: true, Now: func() time.Time { return now }})
	if err != nil {
		t.Fatal(err)
	}
	w := run.NewWriter()
	event := func(kind rib.Kind, at time.Time) error {
		return w.PeerEvent(store.PeerEvent{Time: at, Source: "edge", Peer: from, Kind: kind})
	}
	sendTable := func() error {
		return cmp.Or(event(rib.DumpStart, minute(0)), w.Rows(&store.Rows{
			Time: minute(0), Source: "edge", Peer: from, Event: rib.Dump,
			Attrs: &rib.Attrs{Path: rib.Path{ASNs: []rib.ASN{64501, 64496}}}, Routes: []store.Route{{NLRI: rib.NLRI{Prefix: prefix}}},
		}), w.Flush(t.Context()))
	}
	err = sendTable()
	now = minute(20)
	err = cmp.Or(err, event(rib.PeerDown, now), w.Flush(t.Context()))
	now = minute(30)
	if err := cmp.Or(err, sendTable(), run.Close(t.Context())); err != nil {
		t.Fatal(err)
	}

	for m, want := range map[int]int{2: 0, 10: 1, 25: 0, 40: 1} {
		var printed bytes.Buffer
		printErr := timetravel.Print(t.Context(), s, timetravel.Query{Dataset: "d", At: minute(m)}, "csv", &printed, slog.New(slog.DiscardHandler))
		page, err := study.New(s, study.Options{Dataset: "d"}).NewReader(t.Context()).Prefix(t.Context(), prefix, minute(m))
		if err := cmp.Or(printErr, err); err != nil {
			t.Fatal(err)
		}
		if got := strings.Count(printed.String(), prefix.String()); got != want || len(page.Routes) != want {
			t.Errorf("at 10:%02d rib has %d routes and the prefix page %d, want %d", m, got, len(page.Routes), want)
		}
	}
}
