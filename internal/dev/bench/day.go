package main

import (
	"fmt"
	"io/fs"
	"os/exec"
	"path/filepath"
)

// dayArgs are the arguments that analyse routes with the day's context data.
func dayArgs(routes string, flags ...string) []string {
	return append([]string{"--rpki", data(globalExport), "--as-rel", data(dayRelations), "--as2org", data(dayOrgs), routes}, flags...)
}

// benchDay times the whole job on a day of 2008.
func benchDay(b *bench) error {
	files, err := filepath.Glob(filepath.Join(data(dayFiles), "*.bz2"))
	if err != nil {
		return err
	}
	s, err := b.compare(b.bgpdumpJob(files), b.firstRun("analyze", dayArgs(data(dayFiles))))
	if err != nil {
		return err
	}
	bgpdump, analyze := s[0], s[1]
	atLeast("times as fast as bgpdump -m", analyze.timesAsFastAs(bgpdump), 5)
	atMost("peak memory, GB", analyze.gigabytes(), 1)
	return b.storeSize()
}

// benchStages times the parts of that job: decompression, decoding and detection.
func benchStages(b *bench) error {
	files, err := filepath.Glob(filepath.Join(data(dayFiles), "*.bz2"))
	if err != nil {
		return err
	}
	s, err := b.compare(
		b.bgpdumpJob(files),
		job{"lbzip2 -dc", func() (sample, error) { return timed(b.command("lbzip2", append([]string{"-dc"}, files...)...)) }},
		job{"dump", func() (sample, error) { return timed(b.leakscope("dump", data(dayFiles))) }},
		b.firstRun("analyze --no-detect", dayArgs(data(dayFiles), "--no-detect")),
		b.firstRun("analyze", dayArgs(data(dayFiles))),
	)
	if err != nil {
		return err
	}
	bgpdump, lbzip2, dump, noDetect, analyze := s[0], s[1], s[2], s[3], s[4]
	atMost("analyze: time with detection over time without", noDetect.timesAsFastAs(analyze), 1.25)
	atLeast("dump: times as fast as bgpdump -m", dump.timesAsFastAs(bgpdump), 6)
	atMost("dump: time over lbzip2's", lbzip2.timesAsFastAs(dump), 1.5)
	return nil
}

func (b *bench) bgpdumpJob(files []string) job {
	return job{"bgpdump -m", func() (sample, error) {
		var cmds []*exec.Cmd
		for _, file := range files {
			cmds = append(cmds, b.command("bgpdump", "-m", file))
		}
		return timed(cmds...)
	}}
}

func (b *bench) storeSize() error {
	var bytes int64
	err := filepath.WalkDir(b.store(), func(_ string, entry fs.DirEntry, err error) error {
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
	rows, err := b.number("SELECT count() FROM verdicts")
	if err != nil {
		return err
	}
	routes, err := b.number("SELECT sum(bytes_on_disk) FROM system.parts WHERE active AND table LIKE 'route%'")
	if err != nil {
		return err
	}
	figure("store: bytes a row, verdicts alone", fmt.Sprintf("%.2f", routes/rows))
	atMost("store: bytes a row, with checkpoint and context data", float64(bytes)/rows, 8)
	return nil
}
