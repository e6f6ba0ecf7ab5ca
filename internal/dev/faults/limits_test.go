package faults

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/dev/testenv"
)

// The kernel ends a process that goes past these. The limit is on CPU time, not
// wall time, because that does not depend on what else the machine is doing.
const (
	memoryCap = 384 << 20
	// entriesCap is for the limit of five million entries, all of which are held until it is passed.
	entriesCap = 512 << 20
	cpuCap     = 10 // seconds
)

// oversize is a file past one limit.
type oversize struct {
	// name gives the file its extension, if it has one.
	name    string
	content []byte
	// write, if set, makes the content, as that takes a while.
	write func() []byte
	// sparseSize, if set, is the size to which the file is extended with a hole.
	sparseSize int64
	// args are followed by the file's name.
	args []string
	env  []string
	// memory, if set, replaces memoryCap.
	memory int
	// message is a pattern for the program's error message.
	message string
}

func gzipped(text string) []byte {
	var b bytes.Buffer
	w, _ := gzip.NewWriterLevel(&b, gzip.BestSpeed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return b.Bytes()
}

// bomb returns a small gzip file of head, then twice the memory cap of filler.
func bomb(head, filler string) func() []byte { return bombOf(2*memoryCap, head, filler) }

func bombOf(size int, head, filler string) func() []byte {
	const each = 1 << 20
	return func() []byte {
		return append(gzipped(head), bytes.Repeat(gzipped(strings.Repeat(filler, max(each/len(filler), 1))), size/each)...)
	}
}

// numbered returns head, then n items that differ in the number that replaces
// each "#". A reader cannot save memory by noticing repeats.
func numbered(head, item string, n int) func() []byte {
	return func() []byte {
		text, parts := []byte(head), strings.Split(item, "#")
		for i := range int64(n) {
			text = append(text, parts[0]...)
			for _, part := range parts[1:] {
				text = append(strconv.AppendInt(text, i+1, 10), part...)
			}
		}
		return text
	}
}

func oversizeRoutes(t *trial) []oversize {
	const line = "BGP4MP|1772366400|A|192.0.2.1|64496|203.0.113.0/24|64496|IGP|192.0.2.1|0|0||NAG||\n"
	mrt, err := os.ReadFile(sample("routes/updates.20260301.1200.mrt"))
	t.must(err)
	var bmp bytes.Buffer
	t.must(bmpgen.NewWriter(&bmp).Initiation("edge1", "test"))
	dump := []string{"dump"}
	return []oversize{
		{name: "MRT record", args: dump, content: binary.BigEndian.AppendUint32(slices.Concat(mrt, mrt[:8]), 1<<32-1), sparseSize: 16 << 20, message: `byte 15,557`},
		{name: "MRT table entry", args: dump, content: slices.Concat(mrt, mrt[:4], []byte("\x00\x0d\x00\x02\x01\x00\x00\x01")), sparseSize: 17 << 20, message: `byte 15,557`},
		{name: "BMP message", args: dump, write: bomb(bmp.String()+"\x03\xff\xff\xff\xff\x00", "\xff"), message: `too large`},
		{name: "line of routes", args: dump, write: bomb(line+line[:50], " 1"), message: `line 2: .* longer`},
		{name: "zstd window", args: dump, content: []byte("\x28\xb5\x2f\xfd\x00\xa0\x09\x00\x00x"), message: `limit of 128 MiB`},
		{name: "xz dictionary", args: dump, content: []byte(xzOfLargestDictionary), message: `limit of 128 MiB`},
	}
}

// xzOfLargestDictionary is a stream header, and a block header that asks for 4 GiB.
const xzOfLargestDictionary = "\xfd\x37\x7a\x58\x5a\x00\x00\x01\x69\x22\xde\x36\x02\x00\x21\x01\x28\x00\x00\x00\xe6\xa0\x11\xb3\x01\x00\x00\x78\x00"

func check(flag string) []string { return []string{"check", "203.0.113.0/24", "64496", flag} }

func oversizeExports() []oversize {
	const header = "ASN,IP Prefix,Max Length,Trust Anchor\n"
	export, slurm := check("--rpki"), check("--slurm")
	roa := func(anchor string) string { return `{"asn":1,"prefix":"::/0","ta":"` + anchor + `"},` }
	list := `{"origin_as":1,"prefixes":[` + strings.Repeat(`"192.0.2.0/24",`, 999) + `"::/0"]},`
	aspa := `{"customer":1,"providers":[` + strings.Repeat("2,", 999) + "3]},"
	const entries = `5,000,000 ROA payloads`
	return []oversize{
		{name: "export nesting", args: export, write: bomb(`{"other": `, "["), message: `deeper`},
		{name: "export string", args: export, write: bomb(`{"roas": [{"prefix": "`, "1"), message: `longer`},
		{name: "export line", args: export, write: bomb(header+"AS", "1"), message: `longer`},
		{name: "export size", args: export, write: bombOf(3<<30, header, "#"+strings.Repeat(" ", 60_000)+"\n"), message: `2 GiB`},
		{name: "export rows", args: export, memory: entriesCap, write: bomb(header, "AS1,192.0.2.0/24,24,a\n"), message: `5,000,000 rows`},
		{name: "export blank rows", args: export, write: bomb(header, "\n"), message: `5,000,000 rows`},
		{name: "export ROAs", args: export, memory: entriesCap, write: bomb(`{"metadata": {"uniquevrps": 999999999}, "roas": [`, roa("a")+roa("b")), message: entries},
		{name: "export providers", args: export, write: bomb(`{"aspas": [`, aspa), message: entries},
		{name: "export listed prefixes", args: export, memory: entriesCap, write: bomb(`{"signedprefixlists": [`, list), message: entries},
		{name: "export ASPAs", args: export, write: numbered(`{"aspas": [`, `{"customer":#,"providers":[0],"ta":"#"},`, 500_001), message: `500,000 ASPAs`},
		{name: "export prefix lists", args: export, write: bomb(`{"signedprefixlists": [`, `{"origin_as":1,"prefixes":[]},`), message: `500,000 ASPAs and prefix lists`},
		{name: "export one ASPA", args: export, write: bomb(`{"aspas": [{"providers": [`, "1,"), message: `200,000 members`},
		{name: "export one prefix list", args: export, write: bomb(`{"signedprefixlists": [{"prefixes": [`, `"::/0",`), message: `200,000 members`},
		{name: "SLURM filters", args: slurm, write: numbered(`{"validationOutputFilters": {"prefixFilters": [`, `{"asn":#},`, 200_001), message: `200,000 filters`},
		{name: "SLURM assertions", args: slurm, write: bomb(`{"locallyAddedAssertions": {"aspaAssertions": [`, aspa), message: entries},
	}
}

func oversizeASData() []oversize {
	return []oversize{
		{name: "relationship line", args: check("--as-rel"), write: bomb("1|2|0\n", "1"), message: `longer`},
		{name: "relationships", args: check("--as-rel"), write: bomb("", "1|2|0\n"), message: `5,000,000 lines`},
		{name: "relationships size", args: check("--as-rel"), write: bomb("", "1|2|0|"+strings.Repeat("x", 30)+"\n"), message: `128 MiB`},
		{name: "organisations", args: check("--as2org"), write: numbered("", "O#||n|c|s\n#||n|O#|s\n", 500_001), message: `1,000,000 lines`},
		{name: "organisations size", args: check("--as2org"), write: bomb("", "O||"+strings.Repeat("x", 130)+"|c|s\n"), message: `128 MiB`},
		{name: "names", args: check("--as-names"), write: numbered("", "# n\n", 1_000_001), message: `1,000,000 lines`},
		{name: "names size", args: check("--as-names"), write: bomb("", "1 "+strings.Repeat("\x80", 135)+"\n"), message: `128 MiB`},
	}
}

func oversizeRPKI() []oversize {
	const snapshot = `<snapshot xmlns="http://www.ripe.net/rpki/rrdp" version="1" session_id="s" serial="1">`
	inspect := []string{"rpki", "inspect"}
	offline := []string{"rpki", "validate", "--tal", sample("../repository/example.tal"), "--offline"}
	publish := func(name string) string { return `<publish uri="rsync://example.net/repo/` + name + `"/>` }
	files := []string{"LEAKSCOPE_REPOSITORY_MAX_FILES=100000"}
	return []oversize{
		{name: "object.roa", args: inspect, content: []byte("\x30\x84\x7f\xff\xff\xff"), sparseSize: 2 << 30, message: `larger`},
		{name: "nesting.roa", args: inspect, content: bytes.Repeat([]byte("\x30\x80"), 1<<22), message: `Rejected`},
		{name: "locator.tal", args: []string{"rpki", "validate", "--offline", sample(""), "--tal"}, content: []byte("rsync://example.net/ta.cer\n\n"), sparseSize: 2 << 30, message: `64 KiB`},
		{name: "RRDP tag", args: offline, write: bomb(snapshot+`<publish uri="`, "a"), message: `64 KiB`},
		{name: "repository files", args: offline, env: files, write: numbered(snapshot, publish("#.mft"), 100_001), message: `max_files`},
		{name: "repository names", args: offline, env: files, write: numbered(snapshot, publish(strings.Repeat("a", 1990)+"#.mft"), 15_000), message: `max_files`},
		// One endless object, which is skipped once it is past max_object_size.
		{name: "repository size", args: offline, env: []string{"LEAKSCOPE_REPOSITORY_MAX_UNPACKED_SIZE=512MiB"}, write: bomb(snapshot+`<publish uri="rsync://example.net/repo/a.roa">`, "A"), message: `max_unpacked_size`},
	}
}

func oversizeSettings() []oversize {
	// 140 kB that stand for 400 million AS numbers.
	aliases := "detect: {watch: {ases: [&a {as: 1, upstreams: [" + strings.Repeat("2, ", 20_000) + "]}" + strings.Repeat(", *a", 20_000) + "]}}"
	config := []string{"config", "check"}
	list := func(flag string) []string { return []string{"report", "hijacks", flag} }
	return []oversize{
		{name: "config size", args: config, content: []byte("dataset: "), sparseSize: 2 << 30, message: `larger`},
		{name: "config nesting", args: config, content: []byte("rpki: " + strings.Repeat("[", 1<<20) + strings.Repeat("]", 1<<20)), message: `nest|dep`},
		{name: "config aliases", args: config, content: []byte(aliases), message: `values`},
		{name: "watch list size", args: list("--watch"), content: []byte("prefix,origin\n192.0.2.0/24,"), sparseSize: 2 << 30, message: `16 MiB`},
		{name: "ignore list rows", args: list("--ignore"), write: numbered("suspect\n", "#\n", 200_001), message: `200,?000 rows`},
	}
}

// capped returns a command that the kernel ends if it goes past the caps.
func (t *trial) capped(memory int, args ...string) *exec.Cmd {
	t.wrapper = []string{testenv.Tool(t, "prlimit"), fmt.Sprint("--data=", memory), fmt.Sprint("--cpu=", cpuCap), "--core=0"}
	cmd := t.command(args...)
	// Each thread's stack counts against the cap, and there are more of them on more cores.
	cmd.Env = append(cmd.Env, "GOMAXPROCS=2")
	return cmd
}

func testLimits(t *testing.T, program lab.Program) {
	for _, c := range slices.Concat(oversizeRoutes(newTrial(t, program)), oversizeExports(), oversizeASData(), oversizeRPKI(), oversizeSettings()) {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			c.try(newTrial(t, program))
		})
	}
	for name, try := range streamLimits() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			try(newTrial(t, program))
		})
	}
}

func (c oversize) try(t *trial) {
	if c.write != nil {
		c.content = c.write()
	}
	path := filepath.Join(t.dir, "input"+filepath.Ext(c.name))
	t.must(os.WriteFile(path, c.content, 0o600))
	if c.sparseSize > 0 {
		t.must(os.Truncate(path, c.sparseSize))
	}
	cmd := t.capped(cmp.Or(c.memory, memoryCap), append(slices.Clip(c.args), path)...)
	cmd.Env = append(cmd.Env, c.env...)
	t.refuses(cmd, `(?s)`+regexp.QuoteMeta(path)+`.*(`+c.message+`)`)
}

// refuses runs a command that must fail by itself, with a message that matches pattern.
func (t *trial) refuses(cmd *exec.Cmd, pattern string) {
	t.Helper()
	output, err := cmd.CombinedOutput()
	state := cmd.ProcessState
	t.Logf("%v after %v of CPU time: %s", err, state.UserTime()+state.SystemTime(), output[max(0, len(output)-300):])
	if state.ExitCode() <= 0 || !regexp.MustCompile(pattern).Match(output) {
		t.Errorf("want a failure, and %s", pattern)
	}
}
