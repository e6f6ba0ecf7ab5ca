package analyze

import (
	"bytes"
	"compress/gzip"
	"io"
	"log/slog"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/rib"
)

// withBadPath gives the last AS path of a file a segment type that does not exist.
func withBadPath(content string) string {
	const pathOfThree = "\x0e\x02\x03"
	i := strings.LastIndex(content, pathOfThree)
	return content[:i+1] + "\x09" + content[i+2:]
}

func TestAFileReplacesAnotherOnlyIfTheirRoutesAgree(t *testing.T) {
	ipv4, ipv6 := dumpFile(t, 0, routesOf(epoch, 1, 300, false)), dumpFile(t, 0, routesOf(epoch, 1, 60, true))
	updates := updatesFile(t, 0, routesOf(epoch, 1, 60, false))
	record := len(updates) / 60
	cases := map[string]func(history){}
	for name, c := range map[string]struct {
		stored, given, rows string
		// kept is how many of the two are read if they are given together.
		kept int
	}{
		"halves of a dump":                    {ipv4, withBadPath(ipv6), "4 dump 300 6 dump 59", 2},
		"halves of a dump, damaged one first": {withBadPath(ipv6), ipv4, "4 dump 300 6 dump 59", 2},
		"a damaged copy":                      {updates, withBadPath(updates[:40*record]), "4 announce 60", 1},
		"a repaired copy":                     {withBadPath(updates), updates, "4 announce 60", 1},
		"a copy cut between records":          {updates, updates[:40*record], "4 announce 60", 1},
		"files that part ways": {
			updates[:40*record], withBadPath(updates[:20*record] + updates[50*record:]), "4 announce 69 4 withdraw 1", 2,
		},
	} {
		cases[name] = func(h history) {
			h.run(h.file("download", c.stored))
			h.run(h.file("download", c.given))
			h.rows("family, event, count()", c.rows)

			files, err := OpenFiles(h.Context(), []string{h.file("a", c.stored), h.file("b", c.given)})
			h.must(err)
			summary, err := WithoutStore(h.Context(), files, Options{Log: slog.New(slog.DiscardHandler)})
			h.must(err)
			if summary.Read != c.kept || summary.Read+summary.Copies != 2 || c.kept == 1 && summary.Events[rib.Announce] != 60 {
				h.Errorf("given together, they gave %+v", summary)
			}
		}
	}
	histories(t, cases)
}

func TestAWholeDownloadMendsOneThatLacksOnlyItsChecksum(t *testing.T) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := io.WriteString(w, updatesFile(t, 0, routesOf(epoch, 1, 60, false))); err != nil || w.Close() != nil {
		t.Fatal("could not compress the file")
	}
	whole, cut := packed.String(), packed.String()[:packed.Len()-3]
	inOrder := func(first, second string) func(history) {
		return func(h history) {
			h.run(h.file("first", first))
			h.run(h.file("second", second))
			h.rows("event, count()", "announce 60")
			if summary := h.run(h.file("again", whole)); summary.DamagedFiles != 0 || summary.Skipped != 1 {
				h.Errorf("the whole file, given again, gave %+v", summary)
			}
		}
	}
	histories(t, map[string]func(history){"cut first": inOrder(cut, whole), "whole first": inOrder(whole, cut)})
}
