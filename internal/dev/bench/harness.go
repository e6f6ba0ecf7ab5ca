package main

import (
	"bytes"
	"cmp"
	"context"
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

// bench is what every benchmark is given.
type bench struct {
	ctx  context.Context
	runs int
	// dir is scratch space, and bin the leakscope built from this checkout.
	dir, bin string
}

func newBench(ctx context.Context, runs int) (*bench, error) {
	if _, err := os.Stat(data(dayFiles)); err != nil {
		return nil, fmt.Errorf("%w; set LEAKSCOPE_TEST_DATA to the directory of public data", err)
	}
	dir, err := os.MkdirTemp("", "leakscope-bench-")
	if err != nil {
		return nil, err
	}
	b := &bench{ctx: ctx, runs: runs, dir: dir, bin: filepath.Join(dir, "leakscope")}
	build := b.command("go", "build", "-o", b.bin, "./cmd/leakscope")
	build.Dir = testenv.Root()
	_, err = timed(build)
	return b, err
}

// data returns the path of a file of public data.
func data(name string) string { return filepath.Join(testenv.DataDir(), filepath.FromSlash(name)) }

func (b *bench) command(program string, args ...string) *exec.Cmd {
	if path, err := testenv.LookTool(program); err == nil {
		program = path
	}
	return exec.CommandContext(b.ctx, program, args...)
}

func (b *bench) leakscope(args ...string) *exec.Cmd { return b.command(b.bin, args...) }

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
		s := usage(cmd.ProcessState, time.Since(start))
		total = sample{total.wall + s.wall, total.cpu + s.cpu, max(total.peak, s.peak)}
	}
	return total, nil
}

// job is work to be measured, from a clean start each time.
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
func figure(what, value string) { fmt.Printf("  %-58s %s\n", what, value) }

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
