package analyze

import (
	"strings"
	"testing"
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
	for name, c := range map[string]struct{ a, b, rows string }{
		"halves of a dump, one damaged":  {ipv4, withBadPath(ipv6), "4 dump 300 6 dump 59"},
		"halves of a dump, both damaged": {withBadPath(ipv4), withBadPath(ipv6), "4 dump 299 6 dump 59"},
		"a damaged copy":                 {updates, withBadPath(updates), "4 announce 60"},
		"a copy cut between records":     {updates, updates[:40*record], "4 announce 60"},
		"a damaged and cut copy":         {updates, withBadPath(updates[:40*record]), "4 announce 60"},
		"files that part ways": {
			updates[:40*record], withBadPath(updates[:20*record] + updates[50*record:]), "4 announce 69 4 withdraw 1",
		},
	} {
		cases[name+" in one run"] = func(h history) {
			h.run(h.file("a", c.a), h.file("b", c.b))
			h.rows("family, event, count()", c.rows)
		}
		for order, contents := range map[string][]string{" first": {c.b, c.a}, " last": {c.a, c.b}} {
			cases[name+order] = func(h history) {
				for _, content := range contents {
					h.run(h.file("download", content))
				}
				h.rows("family, event, count()", c.rows)
			}
		}
	}
	histories(t, cases)
}
