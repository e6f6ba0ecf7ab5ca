package main

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

// analyzeJob analyses routes into an empty store, with all the context data.
func (b *bench) analyzeJob(name, store, routes string, flags ...string) job {
	return job{name, func() (sample, error) {
		if err := os.RemoveAll(store); err != nil {
			return sample{}, err
		}
		return timed(b.leakscope(append([]string{
			"analyze", "--store", store, "--rpki", data(globalExport),
			"--as-rel", data(dayRelations), "--as2org", data(dayOrgs), routes,
		}, flags...)...))
	}}
}

// number returns the one number that a query gives.
func (b *bench) number(store, sql string) (float64, error) {
	out, err := b.leakscope("query", "--store", store, "--format", "csv", sql).Output()
	if err != nil {
		return 0, fmt.Errorf("%s: %w", sql, err)
	}
	_, value, _ := strings.Cut(strings.TrimSpace(string(out)), "\n")
	return strconv.ParseFloat(value, 64)
}

func benchDay(b *bench) error {
	files, err := filepath.Glob(filepath.Join(data(dayFiles), "*.bz2"))
	if err != nil {
		return err
	}
	store := filepath.Join(b.dir, "day")
	defer os.RemoveAll(store)
	s, err := b.compare(
		job{"bgpdump -m", func() (sample, error) {
			var cmds []*exec.Cmd
			for _, file := range files {
				cmds = append(cmds, b.command("bgpdump", "-m", file))
			}
			return timed(cmds...)
		}},
		job{"lbzip2 -dc", func() (sample, error) { return timed(b.command("lbzip2", append([]string{"-dc"}, files...)...)) }},
		job{"dump", func() (sample, error) { return timed(b.leakscope("dump", data(dayFiles))) }},
		b.analyzeJob("analyze --no-detect", store, data(dayFiles), "--no-detect"),
		b.analyzeJob("analyze", store, data(dayFiles)),
	)
	if err != nil {
		return err
	}
	bgpdump, lbzip2, dump, noDetect, analyze := s[0], s[1], s[2], s[3], s[4]
	atLeast("analyze: times as fast as bgpdump -m", analyze.timesAsFastAs(bgpdump), 3)
	atMost("analyze: peak memory, GB", float64(analyze.peak)/1e9, 1)
	atMost("analyze: time with detection over time without", noDetect.timesAsFastAs(analyze), 1.25)
	atLeast("dump: times as fast as bgpdump -m", dump.timesAsFastAs(bgpdump), 6)
	atMost("dump: time over lbzip2's", lbzip2.timesAsFastAs(dump), 1.5)
	return b.storeSize(store)
}

func (b *bench) storeSize(store string) error {
	var bytes int64
	err := filepath.WalkDir(store, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		bytes += info.Size()
		return nil
	})
	if err != nil {
		return err
	}
	rows, err := b.number(store, "SELECT count() FROM verdicts")
	if err != nil {
		return err
	}
	routes, err := b.number(store, "SELECT sum(bytes_on_disk) FROM system.parts WHERE active AND table = 'routes'")
	if err != nil {
		return err
	}
	figure("store: bytes a row, verdicts alone", fmt.Sprintf("%.2f", routes/rows))
	atMost("store: bytes a row, with checkpoint and context data", float64(bytes)/rows, 12)
	return nil
}
