package detect_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
)

func watching(t *testing.T, list string) *rig {
	return newRig(t, "rrc", detect.Config{Watch: must(detect.ReadWatch(strings.NewReader(list), "watch.csv"))}, detect.Context{})
}

func TestWatchListNeedsNoHistory(t *testing.T) {
	const list = block + ",100 301,10\nAS200,,20 30\n,,,777"
	for _, c := range []struct {
		prefix, path string
		class        detect.Class
		suspect      rib.ASN
		tag          string
	}{
		{part, toSuspect[0], detect.Subprefix, 300, "unexpected_origin"},
		{block, "60 3 30 300 100", detect.ForgedOrigin, 300, "unexpected_upstream"},
		{"11.0.0.0/8", "40 1 200", detect.ForgedOrigin, 1, "unexpected_upstream"},
		{"11.0.0.0/8", leaked, detect.ProviderToProvider, 200, "unexpected_transit"},
	} {
		r := watching(t, list)
		r.announce(c.prefix, c.path)
		if in := r.wantOne(c.class, c.suspect, c.tag, "watched"); !in.Watched || in.Severity == detect.Low || hasTag(in, "no_baseline") {
			t.Error(summarize(in))
		}
	}
	r := watching(t, list).withBaseline()
	r.announce(part, "40 1 10 301")
	r.wantNone()
	r.announce("10.0.2.0/24", "50 2 777")
	equal(t, "severity", r.wantOne(detect.Subprefix, 777, "scrubbing_provider").Severity, detect.Low)
}

func TestIgnoreList(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.announce(part, toSuspect...)
	r.announce("10.0.2.0/24", toSuspect...)
	id := r.wantOne(detect.Subprefix, 300).ID
	ignored := func(row string) bool {
		r.config.Detect.Ignore = must(detect.ReadIgnore(strings.NewReader("id,kind,suspect,victim,prefix,until\n"+row), "ignore.csv"))
		return r.incidents()[0].Ignored
	}
	for row, want := range map[string]bool{
		id: true, ",,AS300": true, ",Hijack,300,100," + block + ",2026-03-02": true,
		",leak,300": false, ",,301": false, ",,,101": false, ",,300,," + part: false, ",,300,,,2026-03-01": false,
	} {
		equal(t, row, ignored(row), want)
	}
	r.pass(24 * time.Hour)
	equal(t, "an incident that outlasts its rule", ignored(",,300,,,2026-03-02"), false)
}

func TestWatchFilesAsPeopleSaveThem(t *testing.T) {
	want := fmt.Sprint(detect.Watch{
		Prefixes: []detect.WatchedPrefix{{Prefix: netip.MustParsePrefix(block), Origins: []rib.ASN{100, 101}}},
		ASes:     []detect.WatchedAS{{AS: 100, Upstreams: []rib.ASN{10}}},
	})
	for _, text := range []string{
		"10.0.0.0/16,100 101\nAS100,,10",
		"\ufeffOur networks\r\n\r\nWatch;Upstreams;Origin AS\r\n10.0.0.0/16;;\"AS100, AS101\"\r\n;;\r\nas100;10\r\n",
		"# mine\nprefix\torigins\tupstreams\tcomment\n10.0.0.0/16\t100, 101\t\t\n100\t\t10\n",
		"Prefix,ASN,Upstream,Description # ours\n10.0.0.0/16,AS 100 AS 101 # office; and, lab\n,AS100,\"10\" # \"us\n",
	} {
		equal(t, text, fmt.Sprint(must(detect.ReadWatch(strings.NewReader(text), "w"))), want)
	}
}

func TestBadListsNameThePlace(t *testing.T) {
	_, hostBits := detect.ReadWatch(strings.NewReader("AS1\n10.0.0.1/16"), "w.csv")
	_, column := detect.ReadWatch(strings.NewReader("watch,orgins\n"), "w.csv")
	_, huge := detect.ReadWatch(strings.NewReader(strings.Repeat("1\n", 300_000)), "w.csv")
	_, point := detect.ReadWatch(strings.NewReader("AS1,,64510.0"), "w.csv")
	_, formula := detect.ReadWatch(strings.NewReader("10.0.0.0/16,#N/A,10"), "w.csv")
	_, header := detect.ReadIgnore(strings.NewReader("AS1"), "i.csv")
	_, date := detect.ReadIgnore(strings.NewReader("suspect,until\n1,01/02/2030"), "i.csv")
	_, everything := detect.ReadIgnore(strings.NewReader("kind\nleak"), "i.csv")
	for want, err := range map[string]error{
		"w.csv line 2: 10.0.0.1/16 has host bits set; did you mean 10.0.0.0/16?": hostBits,
		`w.csv line 1: "orgins" is not a column`:                                 column,
		"limit of 200000 rows":                                                   huge,
		`"64510.0" is not a whole AS number`:                                     point,
		`"#N/A" is a spreadsheet's error`:                                        formula,
		"i.csv: has no header":                                                   header,
		`i.csv line 2: "01/02/2030" is not an expiry`:                            date,
		"i.csv line 2: it would silence everything":                              everything,
		`weights: "rov" is not an evidence tag`:                                  detect.Config{Weights: map[string]int{"rov": 1}}.Validate(),
		"medium (20) is above high (12)":                                         detect.Config{Medium: 20}.Validate(),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error is %v, want %s", err, want)
		}
	}
}

// Every entry of a list, however it is mistyped, is read whole or draws a warning or an error.
func TestNoRowOfAListIsDroppedInSilence(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	pick := func(options ...string) string { return options[random.IntN(len(options))] }
	clean := 0
	for range 3000 {
		isWatch := random.IntN(2) == 0
		header := pick("prefix,suspect,victim,reason,note", "Prefix,Suspect AS,Victim,Comment,")
		if isWatch {
			header = pick("", "watch,origins,upstreams,note,owner", "Prefix,ASN,Upstreams,Description,")
		}
		var lines, cells []string
		cell := func(format string) string {
			cells = append(cells, fmt.Sprintf(format, 1000+len(cells)))
			return cells[len(cells)-1]
		}
		for range 1 + random.IntN(4) {
			var line string
			if isWatch && header != "" && header[0] == 'w' && random.IntN(3) == 0 {
				line = cell("%d") + ",," + cell("%d")
			} else {
				line = cell("2001:db8:%d::/48") + "," + cell("%d") + "," + cell("%d")
			}
			if header != "" && random.IntN(2) == 0 {
				line += "," + fmt.Sprintf(pick("%s", `"%s"`, `"%s`, `%s"`, "%s #7", "\"%s\nmore\""), cell("note%d"))
				if random.IntN(4) == 0 {
					line += "," + cell("note%d")
				}
			} else if random.IntN(8) == 0 {
				line += "," + cell("%d")
			}
			lines = append(lines, line+pick("", "", "", " # a, b", "\n", "\n# \"c"))
		}
		lines = slices.Insert(lines, max(0, random.IntN(8)-6), pick("", "Our list\n")+header)
		text := strings.ReplaceAll(strings.Join(lines, pick("\n", "\r\n")), ",", pick(",", ";", "\t"))

		var cfg detect.Config
		add := cfg.AddIgnoreList
		if isWatch {
			add = cfg.AddWatchList
		}
		if warnings, err := add(strings.NewReader(text), "list"); err != nil || len(warnings) > 0 {
			continue
		}
		clean++
		var entries, notes string
		for _, p := range cfg.Watch.Prefixes {
			entries, notes = entries+fmt.Sprintln(p.Prefix, p.Origins, p.Upstreams, p.Scrubbers), notes+p.Note
		}
		for _, a := range cfg.Watch.ASes {
			entries, notes = entries+fmt.Sprintln(a.AS, a.Upstreams, a.Scrubbers), notes+a.Note
		}
		for _, r := range cfg.Ignore {
			entries, notes = entries+fmt.Sprintln(r.Prefix, r.Suspect, r.Victim), notes+r.Reason
		}
		for _, want := range cells {
			if !strings.Contains(entries, want) && (strings.Contains(want, "/") || !strings.Contains(notes, want)) {
				t.Fatalf("%s is lost from:\n%s\nwhich is read as:\n%s%s", want, text, entries, notes)
			}
		}
	}
	if clean < 1000 {
		t.Errorf("only %d lists were read without complaint", clean)
	}
}

func TestListWarnings(t *testing.T) {
	for text, want := range map[string]string{
		"":                                      "w: lists no prefix and no AS",
		"AS1\n#REF!,64496":                      "w line 2: begins with the spreadsheet error #REF!",
		"watch,origins\n":                       "w: lists no prefix and no AS",
		"192.0.2.0/24,64496,64500,64510":        "w line 1: AS64510 is read as a scrubber",
		"AS64496\nwatch\nAS64497":               "w line 1: comes before the header",
		"watch,note\n,offices\nAS1":             "w line 2: has no prefix and no AS",
		"watch,note\nAS1,\"a\nAS2,19\"\n":       "w line 2: a quote makes the following lines part of this row",
		strings.Repeat("AS1,,2,3\n", 100):       "w: has 90 more warnings like these",
		"watch,scrubbers\n192.0.2.0/24,64510\n": "",
	} {
		got := strings.Join(must(new(detect.Config).AddWatchList(strings.NewReader(text), "w")), "\n")
		if !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%.40q: got %q, want %q", text, got, want)
		}
	}
}

func FuzzLists(f *testing.F) {
	f.Add([]byte("watch;origins\n10.0.0.0/8;1 2\nAS1\n"))
	f.Add([]byte("suspect,prefix,until\n1,::/0,2030-01-01\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var cfg detect.Config
		if watch, err := detect.ReadWatch(bytes.NewReader(data), "f"); err == nil {
			cfg.Watch = watch
		}
		if rules, err := detect.ReadIgnore(bytes.NewReader(data), "f"); err == nil {
			cfg.Ignore = rules
		}
		if err := cfg.Validate(); err != nil {
			t.Errorf("read a list that is not valid: %v", err)
		}
	})
}

func TestUnexpectedOriginIsHighWhoeverReadsIt(t *testing.T) {
	r := watching(t, block+",100")
	r.announce(part, toSuspect[0])
	// A report need not be given the list that the analysis had.
	if all := detect.Merge(r.observations(), detect.Config{}); len(all) != 1 || !all[0].Watched || all[0].Severity != detect.High {
		t.Error(summarize(all...))
	}
}

func TestIgnoreListNamesThePlaceOfABadStart(t *testing.T) {
	_, err := detect.ReadIgnore(strings.NewReader("suspect,from,until\n64505,soon,later\n"), "i.csv")
	const want = `i.csv line 2: "soon" is not a start; write a date such as 2030-12-31`
	if err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}
