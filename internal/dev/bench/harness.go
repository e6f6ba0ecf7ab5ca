package main

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"time"

	"github.com/leakscope/leakscope/internal/dev/testenv"
)

// The public data that several benchmarks use.
const (
	dayFiles     = "mrt/rv2-20080224"
	dayRelations = "asrel/20080101.as-rel.txt.bz2"
	dayOrgs      = "asrel/20080402.as-org2info.jsonl.gz"
	globalExport = "rpki/payloads/rpki-client-20250720T100145Z.json.bz2"
	fullTable    = "mrt/rv-jinx-rib.20140530.2200.bz2"
)

// data returns the path of a file of public data.
func data(name string) string { return filepath.Join(testenv.DataDir(), filepath.FromSlash(name)) }

// sample is the cost of one piece of work.
type sample struct {
	wall, cpu time.Duration
	// peak is the largest resident set, in bytes.
	peak int64
}

func (s sample) String() string {
	return fmt.Sprintf("%.2f s, %.2f CPU-s, %d MB", s.wall.Seconds(), s.cpu.Seconds(), s.peak/1e6)
}

// timesAsFastAs compares wall times.
func (s sample) timesAsFastAs(peer sample) float64 { return peer.wall.Seconds() / s.wall.Seconds() }

func (s sample) gigabytes() float64 { return float64(s.peak) / 1e9 }

// plus gives the cost of s and then next.
func (s sample) plus(next sample) sample {
	return sample{s.wall + next.wall, s.cpu + next.cpu, max(s.peak, next.peak)}
}

// usage gives the CPU time and memory of a process that has ended.
func usage(state *os.ProcessState, wall time.Duration) sample {
	s := sample{wall: wall, cpu: state.UserTime() + state.SystemTime()}
	if ru, ok := state.SysUsage().(*syscall.Rusage); ok {
		s.peak = ru.Maxrss
		if runtime.GOOS == "linux" {
			s.peak *= 1024
		}
	}
	return s
}

// timed runs commands one after another. Output that they are not set to keep
// goes to the null device.
func timed(cmds ...*exec.Cmd) (total sample, err error) {
	for _, cmd := range cmds {
		var stderr bytes.Buffer
		cmd.Stderr = &stderr
		start := time.Now()
		if err := cmd.Run(); err != nil {
			return total, fmt.Errorf("%s: %w\n%s", filepath.Base(cmd.Path), err, stderr.Bytes())
		}
		total = total.plus(usage(cmd.ProcessState, time.Since(start)))
	}
	return total, nil
}

// job is work to be measured.
type job struct {
	name string
	run  func() (sample, error)
}

// compare runs the jobs in turn, b.runs times over, so that a noisy minute
// costs them all alike. It prints and returns the medians of each.
func (b *bench) compare(jobs ...job) ([]sample, error) {
	all := make([][]sample, len(jobs))
	for range b.runs {
		for i, j := range jobs {
			resetPeakMemory()
			s, err := j.run()
			if err != nil {
				return nil, fmt.Errorf("%s: %w", j.name, err)
			}
			all[i] = append(all[i], s)
		}
	}
	medians := make([]sample, len(jobs))
	for i, samples := range all {
		medians[i] = sample{
			median(samples, func(s sample) time.Duration { return s.wall }),
			median(samples, func(s sample) time.Duration { return s.cpu }),
			median(samples, func(s sample) int64 { return s.peak }),
		}
		figure(jobs[i].name, medians[i].String())
	}
	return medians, nil
}

func median[S any, T cmp.Ordered](samples []S, of func(S) T) T {
	values := make([]T, len(samples))
	for i, s := range samples {
		values[i] = of(s)
	}
	slices.Sort(values)
	return values[len(values)/2]
}

// figure prints a measurement that has no target.
func figure(what, value string) { fmt.Printf("  %-60s %s\n", what, value) }

// atLeast prints a measurement beside the least that it should be.
func atLeast(what string, value, target float64) {
	printTarget(what, value, "≥", target, value >= target)
}

// atMost prints a measurement beside the most that it should be.
func atMost(what string, value, target float64) {
	printTarget(what, value, "≤", target, value <= target)
}

func printTarget(what string, value float64, relation string, target float64, met bool) {
	outcome := "met"
	if !met {
		outcome = "MISSED"
	}
	figure(what, fmt.Sprintf("%-8.2f target %s %-6g %s", value, relation, target, outcome))
}
