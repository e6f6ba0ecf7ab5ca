package faults

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/synth/bmpgen"
	"github.com/leakscope/leakscope/internal/synth/lab"
	"github.com/leakscope/leakscope/internal/testenv"
)

// The kernel ends a process that goes past these. Time on the processor stands
// for "quickly" because it does not depend on what else the machine is doing.
const (
	memoryCap = 384 << 20
	cpuCap    = 10 // seconds
)

// oversize is an input past one limit.
type oversize struct {
	name    string
	content []byte
	// hole, if set, is the size to which the file is extended without taking room.
	hole int64
	// args are followed by the file's name.
	args []string
	// complaint is a pattern for what the program must say.
	complaint string
}

// bomb returns a small gzip file of head, then twice the memory cap of filler.
func bomb(head, filler string) []byte {
	member := func(text string) []byte {
		var b bytes.Buffer
		w := gzip.NewWriter(&b)
		_, _ = w.Write([]byte(text))
		_ = w.Close()
		return b.Bytes()
	}
	const each = 1 << 20
	return append(member(head), bytes.Repeat(member(strings.Repeat(filler, each/len(filler))), 2*memoryCap/each)...)
}

func oversizeRoutes(t *trial) []oversize {
	const line = "BGP4MP|1772366400|A|192.0.2.1|64496|203.0.113.0/24|64496|IGP|192.0.2.1|0|0||NAG||\n"
	mrt, err := os.ReadFile(sample("routes/updates.20260301.1200.mrt"))
	t.must(err)
	var bmp bytes.Buffer
	t.must(bmpgen.NewWriter(&bmp).Initiation("edge1", "test"))
	dump := []string{"dump"}
	return []oversize{
		{name: "MRT record", args: dump, content: binary.BigEndian.AppendUint32(slices.Concat(mrt, mrt[:8]), 1<<32-1), hole: 16 << 20, complaint: `byte 15,557`},
		{name: "BMP message", args: dump, content: bomb(bmp.String()+"\x03\xff\xff\xff\xff\x00", "\xff"), complaint: `too large`},
		{name: "line of routes", args: dump, content: bomb(line+line[:50], " 1"), complaint: `line 2: .* longer`},
		{name: "zstd window", args: dump, content: []byte("\x28\xb5\x2f\xfd\x00\xa0\x09\x00\x00x"), complaint: `limit of 128 MiB`},
		{name: "xz dictionary", args: dump, content: []byte(xzOfLargestDictionary), complaint: `limit of 128 MiB`},
	}
}

// xzOfLargestDictionary is a stream header, and a block header that asks for 4 GiB.
const xzOfLargestDictionary = "\xfd\x37\x7a\x58\x5a\x00\x00\x01\x69\x22\xde\x36\x02\x00\x21\x01\x28\x00\x00\x00\xe6\xa0\x11\xb3\x01\x00\x00\x78\x00"

func oversizeContext() []oversize {
	check := func(flag string) []string { return []string{"check", "203.0.113.0/24", "64496", flag} }
	inspect := []string{"rpki", "inspect"}
	return []oversize{
		{name: "export nesting", args: check("--rpki"), content: bomb(`{"other": `, "["), complaint: `nest|deep`},
		{name: "export string", args: check("--rpki"), content: bomb(`{"roas": [{"prefix": "`, "1"), complaint: `longer`},
		{name: "export line", args: check("--rpki"), content: bomb("ASN,IP Prefix,Max Length,Trust Anchor\nAS", "1"), complaint: `longer`},
		{name: "relationship line", args: check("--as-rel"), content: bomb("1|2|0\n", "1"), complaint: `longer`},
		{name: "object.roa", args: inspect, content: []byte("\x30\x84\x7f\xff\xff\xff"), hole: 2 << 30, complaint: `larger`},
		{name: "nesting.roa", args: inspect, content: bytes.Repeat([]byte("\x30\x80"), 1<<22), complaint: `Rejected`},
		{name: "locator.tal", args: []string{"rpki", "validate", "--offline", sample(""), "--tal"}, content: []byte("rsync://example.net/ta.cer\n\n"), hole: 2 << 30, complaint: `larger|longer|64 KiB`},
	}
}

func oversizeSettings() []oversize {
	// 140 kB that stand for 400 million AS numbers.
	aliases := "detect: {watch: {ases: [&a {as: 1, upstreams: [" + strings.Repeat("2, ", 20_000) + "]}" + strings.Repeat(", *a", 20_000) + "]}}"
	check := []string{"config", "check"}
	return []oversize{
		{name: "config size", args: check, content: []byte("dataset: "), hole: 2 << 30, complaint: `larger`},
		{name: "config nesting", args: check, content: []byte("rpki: " + strings.Repeat("[", 1<<20) + strings.Repeat("]", 1<<20)), complaint: `nest|dep`},
		{name: "config aliases", args: check, content: []byte(aliases), complaint: `values`},
	}
}

func testLimits(t *testing.T, program lab.Program) {
	wrapper := []string{testenv.Tool(t, "prlimit"), fmt.Sprint("--data=", memoryCap), fmt.Sprint("--cpu=", cpuCap), "--core=0"}
	for _, c := range slices.Concat(oversizeRoutes(newTrial(t, program)), oversizeContext(), oversizeSettings()) {
		t.Run(c.name, func(test *testing.T) {
			test.Parallel()
			t := newTrial(test, program)
			t.wrapper = wrapper
			path := filepath.Join(t.dir, "input"+filepath.Ext(c.name))
			t.must(os.WriteFile(path, c.content, 0o600))
			if c.hole > 0 {
				t.must(os.Truncate(path, c.hole))
			}

			var output strings.Builder
			cmd := t.command(append(slices.Clip(c.args), path)...)
			// Each thread's stack counts against the cap, and there are more of them on more cores.
			cmd.Env, cmd.Stdout, cmd.Stderr = append(cmd.Env, "GOMAXPROCS=2"), &output, &output
			err := cmd.Run()
			said := strings.ReplaceAll(output.String(), path, "FILE")
			t.Logf("%v: %s", err, said[max(0, len(said)-300):])
			if status := cmd.ProcessState.ExitCode(); status != 1 && status != 3 || !regexp.MustCompile(`(?s)FILE.*(`+c.complaint+`)`).MatchString(said) {
				t.Errorf("want exit status 1 or 3, and the file's name with %q", c.complaint)
			}
		})
	}
}
