package ingest_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/leakscope/leakscope/ingest"
	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/internal/wire/mrtwrite"
	"github.com/leakscope/leakscope/rib"
)

const (
	noon = 1_204_372_800 // 2008-03-01 12:00
	day  = 86_400
)

func announcement(at int) *rib.Update {
	u := &rib.Update{
		Time: time.Unix(int64(at), 0), Peer: rib.Peer{Addr: netip.MustParseAddr("192.0.2.1"), AS: 64500},
		Announced: []rib.NLRI{{Prefix: netip.MustParsePrefix("203.0.113.0/24")}},
	}
	u.Attrs.Path.Append(rib.Sequence, 64500, 64496)
	return u
}

// timedFiles return a file with one announcement at each time.
var timedFiles = map[string]func(times []int) string{
	"text": func(times []int) string { return lines(1, times...) },
	"MRT": func(times []int) string {
		var file strings.Builder
		for _, at := range times {
			_ = mrtwrite.NewWriter(&file).Write(announcement(at))
		}
		return file.String()
	},
	"BMP recording": func(times []int) string {
		file := []byte("LSBMPREC\x00\x01\x00\x00\x00")
		for _, at := range times {
			file = append(binary.BigEndian.AppendUint64(append(file, 'M'), uint64(at)*1e6), monitoring(noon)...)
		}
		return string(file)
	},
}

func monitoring(at int) []byte {
	var message bytes.Buffer
	_ = bmpgen.NewWriter(&message).Write(announcement(at))
	return message.Bytes()
}

func series(start, step, n int) (times []int) {
	for i := range n {
		times = append(times, start+i*step)
	}
	return times
}

func TestAWildTimeIsDamageAndDatesNothing(t *testing.T) {
	dir := t.TempDir()
	for format, file := range timedFiles {
		for seed := range 60 {
			rng := rand.New(rand.NewPCG(uint64(seed), 2))
			times := series(noon, rng.IntN(3), 10+rng.IntN(60))
			first, last := times[0], times[len(times)-1]
			run := 1 + rng.IntN(3)
			at := []int{0, 3 + rng.IntN(len(times)-9), len(times) - run}[seed%3]
			bit := 1 << (17 + rng.IntN(15))
			if format == "BMP recording" && at%(len(times)-run) == 0 {
				bit = 1 << 30 // A bit of the seconds is not one of its microseconds.
			}
			for i := range run {
				times[at+i] ^= bit
			}
			inputs := probe(t, write(t, dir, "file", file(times)))
			stats := statsOf(t, inputs)
			within := func(t time.Time) bool { return int(t.Unix()) >= first && int(t.Unix()) <= last }
			if stats.Damaged != int64(run) || !within(inputs[0].First) || !within(stats.First) || !within(stats.Last) {
				t.Errorf("%s: %v gives %d damaged from %v (%v) to %v", format, times, stats.Damaged, stats.First, inputs[0].First, stats.Last)
			}
		}
	}
}

func TestWhichJumpsOfTimeAreDamage(t *testing.T) {
	dir := t.TempDir()
	for name, c := range map[string]struct {
		times   []int
		damaged int64
	}{
		"one of three":               {[]int{noon, noon + 3000*day, noon + 200}, 1},
		"an hour, by one bit":        {[]int{noon, noon + 10 ^ 4096, noon + 20}, 1},
		"an hour, in a busy file":    {slices.Concat(series(noon, 1, 40), []int{noon + 3600}, series(noon+40, 1, 40)), 1},
		"a long run in 2100":         {slices.Concat(series(noon, 1, 3), series(4_102_444_800, 1, 50), []int{noon + 60}), 50},
		"zero":                       {[]int{0, noon}, 1},
		"the only one, in 2100":      {[]int{4_102_444_800}, 1},
		"the last, next year":        {append(series(int(time.Now().Unix())-day, 60, 3), int(time.Now().Unix())+300*day), 1},
		"an hour later, by one bit":  {[]int{noon, noon + 3600 ^ 1<<26}, 1},
		"a gap":                      {slices.Concat(series(noon, 1, 50), series(noon+30*day, 1, 50)), 0},
		"a gap after the first":      {slices.Concat([]int{noon}, series(noon+30*day, 1, 50)), 0},
		"a gap before the last":      {slices.Concat(series(noon, 1, 50), []int{noon + 30*day}), 0},
		"a gap of years":             {slices.Concat(series(noon, 1, 50), series(noon+800*day, 1, 3)), 0},
		"a record a week":            {series(noon, 7*day, 60), 0},
		"files joined in any order":  {slices.Concat(series(noon+2*day, 1, 50), series(noon, 1, 50), series(noon+4*day, 1, 50)), 0},
		"each peer's lines together": {slices.Repeat([]int{noon, noon + 2*day}, 4), 0},
		"a few lines out of order":   {[]int{noon, noon + 1800, noon + 60, noon + 120}, 0},
	} {
		for format, file := range timedFiles {
			if strings.HasSuffix(name, "by one bit") && format == "BMP recording" {
				continue
			}
			if stats := statsOf(t, probe(t, write(t, dir, "file", file(c.times)))); stats.Damaged != c.damaged {
				t.Errorf("%s, %s: %d damaged, want %d", name, format, stats.Damaged, c.damaged)
			}
		}
	}
}

func TestABareCaptureDoesNotLeapPastItsFile(t *testing.T) {
	for wild := range 3 {
		var capture []byte
		for i, at := range series(noon, 1, 3) {
			if i == wild {
				at |= 1 << 31
			}
			capture = append(capture, monitoring(at)...)
		}
		stats := statsOf(t, probe(t, write(t, t.TempDir(), "capture", string(capture))))
		if stats.Records < 3 || stats.First.Unix() < noon || stats.Last.Unix() > noon+2 {
			t.Errorf("message %d is wild, and %d records last from %v to %v", wild, stats.Records, stats.First, stats.Last)
		}
	}
}

func TestOrdinaryFilesAreNoDamage(t *testing.T) {
	var empty strings.Builder
	if err := gzip.NewWriter(&empty).Close(); err != nil {
		t.Fatal(err)
	}
	// FRR writes a state change with no addresses as it shuts down.
	shutdown := binary.BigEndian.AppendUint32(nil, noon)
	shutdown = append(shutdown, 0, 16, 0, 5, 0, 0, 0, 12, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 8)
	for name, content := range map[string]string{
		"empty gzip":     empty.String(),
		"empty bzip2":    "BZh9\x17\x72\x45\x38\x50\x90\x00\x00\x00\x00",
		"FRR's shutdown": timedFiles["MRT"]([]int{noon}) + string(shutdown),
	} {
		inputs := probe(t, write(t, t.TempDir(), "file", content))
		if stats := statsOf(t, inputs); inputs[0].Err != nil || stats.Damaged != 0 || stats.Cut {
			t.Errorf("%s: %v, %+v", name, inputs[0].Err, stats)
		}
	}
}

func TestAnASWithADecimalPointIsDamage(t *testing.T) {
	for fields, damaged := range map[string]int64{
		"64500.0|203.0.113.0/24|64500 64496": 1,
		"64500|203.0.113.0/24|64500.0":       1,
		"64500|203.0.113.0/24|64500 64.496":  1,
		"64500|203.0.113.0/24|64500 1.10":    0,
		"64500|203.0.113.0/24|64500 2.0":     0,
	} {
		path := write(t, t.TempDir(), "file", fmt.Sprintf("BGP4MP|%d|A|192.0.2.1|%s|IGP\n", noon, fields))
		routes := int64(0)
		err := drain(probe(t, path), ingest.Options{}, func(*rib.Update) { routes++ })
		if got := statsOf(t, probe(t, path)).Damaged; err != nil || got != damaged || routes != 1-damaged {
			t.Errorf("%s: %d routes and %d damaged, %v", fields, routes, got, err)
		}
	}
}
