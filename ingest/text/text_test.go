package text

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/internal/dev/synth/routegen"
	"github.com/leakscope/leakscope/internal/wire/textline"
	"github.com/leakscope/leakscope/rib"
)

const sample = `TABLE_DUMP2|1203878877|B|192.0.2.1|64496|10.0.0.0/8|64496 {1,2}|IGP|192.0.2.1|0|5|1:2 no-export|AG|7 192.0.2.7|
BGP4MP|1203878878|A|192.0.2.1|64496|2001:db8::/32|64496 64497|EGP|2001:db8::1|0|0||NAG||
BGP4MP_AP|1203878879|W|192.0.2.1|64496|10.0.0.0/8|3
BGP4MP_ET|1203878880.000500|STATE|192.0.2.1|64496|6|1
`

// rewrite reads text and writes it again.
func rewrite(t rapid.TB, src io.Reader, large bool) (text string, damage []string) {
	var out strings.Builder
	r, w := NewReader(src), NewWriter(&out)
	w.LargeCommunities = large
	for {
		u, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			damage = append(damage, err.Error())
		} else if err := w.Write(u, r.Form()); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	return out.String(), damage
}

func TestReadsWhatIsWritten(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		u := routegen.Update(t)
		var buf bytes.Buffer
		w := NewWriter(&buf)
		w.LargeCommunities = true
		if w.Write(u, FormOf(u)) != nil || w.Flush() != nil {
			t.Fatal("cannot write")
		}
		var got rib.Update
		for r := NewReader(&buf); ; {
			line, err := r.Next()
			if errors.Is(err, io.EOF) {
				break
			}
			if err != nil {
				t.Fatal(err)
			}
			got.Time, got.Peer, got.Attrs = line.Time, line.Peer, line.Attrs.Clone()
			got.Withdrawn, got.Announced = append(got.Withdrawn, line.Withdrawn...), append(got.Announced, line.Announced...)
		}
		// Lines have no place for these.
		u.Attrs.Extended, u.Attrs.OTC, u.Attrs.Present = nil, 0, u.Attrs.Present&^rib.HasOTC
		if routegen.Describe(&got) != routegen.Describe(u) {
			t.Fatalf("\n got %s\nwant %s", routegen.Describe(&got), routegen.Describe(u))
		}
	})
}

func TestReadsFilesAsUsersSaveThem(t *testing.T) {
	eachLine := func(before, separator, after string) string {
		return before + strings.NewReplacer("|", separator, "\n", after+"\n"+before).Replace(strings.TrimSpace(sample)) + after
	}
	wide, _ := binary.Append([]byte{0xff, 0xfe}, binary.LittleEndian, utf16.Encode([]rune(sample)))
	for name, text := range map[string]string{
		"plain":         sample,
		"BOM":           "\ufeff" + sample,
		"UTF-16":        string(wide),
		"CRLF":          strings.ReplaceAll(sample, "\n", "\r\n"),
		"CR":            strings.ReplaceAll(sample, "\n", "\r"),
		"lower case":    strings.ToLower(sample),
		"upper case":    strings.ToUpper(sample),
		"titles":        "My routes\n\ntype|time|event\n# a note\n" + sample + "\n|||\n",
		"log lines":     sample + "2024-03-01 00:00:00 [info] logging to syslog\n",
		"padded":        eachLine("  ", " | ", " "),
		"tabs":          eachLine("", "\t", ""),
		"semicolons":    eachLine("", ";", ";;"),
		"one cell":      eachLine(`"`, "|", `",,`),
		"quoted commas": eachLine(`"`, `","`, `"`),
		"floats":        strings.NewReplacer("1203878877", "1.203878877E+09", "|0|5|", "|0.0|5.0|").Replace(sample),
		"-p":            strings.ReplaceAll(sample, "|120", "|17|120"),
		"-l":            strings.NewReplacer("|AG|", "||AG|", "|NAG|", "|1:2:3|NAG|").Replace(sample),
		"-u":            strings.ReplaceAll(sample, "|\n", "|23:c0:00000001|\n"),
		"dates":         strings.NewReplacer("1203878877", "02/24/08 18:47:57", "1203878878", "2008-02-24T19:47:58+01:00").Replace(sample),
	} {
		got, damage := rewrite(t, iotest.OneByteReader(strings.NewReader(text)), false)
		if got != sample || damage != nil || !Sniff([]byte(text)) {
			t.Errorf("%s: damage %q in\n%s", name, damage, got)
		}
	}
}

func TestBadLineCostsOnlyItself(t *testing.T) {
	const start = "BGP4MP|1|A|192.0.2.1|1|"
	for line, want := range map[string]string{
		"GP4MP|1|W|192.0.2.1|1|10.0.0.0/8":      `"GP4MP" is not how`,
		"BGP4MP|soon|W|192.0.2.1|1|::/0":        `time "soon"`,
		"BGP4MP|1|X|192.0.2.1|1|::/0":           `event "X"`,
		"BGP4MP|1|W|router|1|::/0":              `peer "router"`,
		"BGP4MP|1|STATE|192.0.2.1|1|6":          "old and the new state",
		"BGP|1|W|192.0.2.1|1|192.0.2.1/24":      "read the MRT file instead",
		start + "10.0.0.0/208|1|IGP":            "is not a prefix",
		start + "::/0":                          "lacks the AS path",
		start + "::/0|! Error !|IGP":            "AS path",
		start + "::/0|1|IGP|::1|0|-1":           `MED "-1"`,
		start + "::/0|1|IGP|::1|0|0|70000:1":    "is not a community",
		strings.Repeat("x", 3*textline.MaxLine): "longer than the limit",
	} {
		got, damage := rewrite(t, strings.NewReader("\r\n"+line+"\n"+sample), false)
		if got != sample || len(damage) != 1 || !strings.HasPrefix(damage[0], "line 2: ") || !strings.Contains(damage[0], want) {
			t.Errorf("%.50s: damage %q, want %q", line, damage, want)
		}
	}
}

func TestCutLineIsNotTakenForARoute(t *testing.T) {
	for _, src := range []io.Reader{
		strings.NewReader(sample + "BGP4MP|1|A|192.0.2.1|1|10.0.0.0/8|64496 644"),
		io.MultiReader(strings.NewReader(sample+"BGP4MP|1|W|192.0.2.1|1|10.0.0.0/1"), iotest.ErrReader(io.ErrUnexpectedEOF)),
	} {
		if got, damage := rewrite(t, src, false); got != sample || len(damage) != 1 {
			t.Errorf("damage %q in\n%s", damage, got)
		}
	}
}

func TestSeparatesMEDFromCommunities(t *testing.T) {
	for field, want := range map[string]string{
		"0": "0|", "08918:60 1:2": "0|8918:60 1:2", "1003333:1": "100|3333:1", "20no-export": "20|no-export", "100:5": "10|0:5",
	} {
		if med, communities := splitMED(field, rib.Path{ASNs: []rib.ASN{3333}}); med+"|"+communities != want {
			t.Errorf("%s: got %s|%s, want %s", field, med, communities, want)
		}
	}
}

func TestFindsWhereDumpsStart(t *testing.T) {
	// Each word is a time, an event, a peer and a prefix; * marks a start.
	for name, words := range map[string]string{
		"one slow dump":  "*0,B,1,1 *0,B,2,1 200,B,1,2 400,B,1,3 401,B,2,4",
		"after a pause":  "*0,B,1,1 *0,B,2,1 *7200,B,1,2 7200,B,1,3 *7201,B,2,3",
		"a repeat":       "*0,B,1,1 0,B,1,2 *10,B,1,1",
		"after updates":  "*0,B,1,1 30,A,1,5 *90,B,1,2",
		"among updates":  "*0,B,1,1 1,A,1,5 2,B,1,2",
		"with -t change": "*9000,B,1,1 *100,B,2,1 50000,B,1,2 7,B,2,2 90000,B,2,3",
	} {
		var text string
		for word := range strings.FieldsSeq(words) {
			f := strings.Split(strings.TrimPrefix(word, "*"), ",")
			text += fmt.Sprintf("TABLE_DUMP2|%s|%s|192.0.2.1|%s|10.0.%s.0/24|1|IGP\n", f[0], f[1], f[2], f[3])
		}
		r := NewReader(strings.NewReader(text))
		for word := range strings.FieldsSeq(words) {
			u, err := r.Next()
			if err != nil || (u.Kind == rib.DumpStart) != (word[0] == '*') {
				t.Fatalf("%s: at %s got %v, %v", name, word, u, err)
			}
			if u.Kind == rib.DumpStart {
				_, _ = r.Next()
			}
		}
	}
}

func TestAppendNumber(t *testing.T) {
	check := func(n uint32) {
		if got := string(appendNumber([]byte("x"), n)); got != "x"+strconv.FormatUint(uint64(n), 10) {
			t.Fatalf("%d is written %q", n, got)
		}
	}
	// Every group of four digits, in every place.
	for n := range uint32(10_000) {
		check(n)
		check(n * 10_001)
		check(math.MaxUint32 - n*400_003)
	}
}

func TestAppendIPv6(t *testing.T) {
	for _, text := range []string{"::", "::1", "::0.0.0.2", "::ffff:1.2.3.4", "1::", "1:2:3:4:5:6:7::", "::2:3:4:5:6:7:8",
		"1::3:0:5:6:7:8", "1::4:0:0:7:8", "1:0:3::6:7:8", "::1:2:3", "1:2:3:4:5:6:7:abcd"} {
		if got := string(appendAddr(nil, netip.MustParseAddr(text))); got != text {
			t.Errorf("%s is written %s", text, got)
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add(sample)
	f.Add(`"BGP";"02/24/08 18:47:57";A;::1;1.1;::/0;(1 2) [3];IGP;::1;0;0;NAG`)
	f.Fuzz(func(t *testing.T, text string) {
		once, dropped := rewrite(t, strings.NewReader(text), true)
		if strings.HasPrefix(once, "BGP|") || strings.Contains(once, "\nBGP|") || strings.Contains(once, "BGP_") {
			t.Skip("lines labelled BGP run two fields together")
		}
		twice, damage := rewrite(t, strings.NewReader(once), true)
		if dropped != nil && strings.Contains(strings.Join(damage, ""), "its time") {
			t.Skip("a time is judged by the lines around it, and some of those were dropped")
		}
		if twice != once || damage != nil {
			t.Errorf("%q became %q, with damage %q", once, twice, damage)
		}
	})
}
