package faults

import (
	"flag"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/dev/testenv"
)

var (
	rounds = flag.Int("rounds", 1, "how often each fault is tried")
	seed   = flag.Uint64("seed", 1, "the seed of the faults' moments and sizes")
)

func TestFaults(t *testing.T) {
	program := lab.Build(t)
	t.Run("analyze", func(t *testing.T) {
		a := newAnalysis(newTrial(t, program))
		repeat(t, program, map[string]func(*trial){
			"kill":            func(t *trial) { a.interrupt(t, syscall.SIGKILL) },
			"interrupt":       func(t *trial) { a.interrupt(t, syscall.SIGINT) },
			"first start":     a.firstStart,
			"full disk":       a.fullDisk,
			"flaky store":     a.flakyStore,
			"two processes":   a.twoProcesses,
			"cut file":        a.cutFile,
			"cut dump":        a.cutDump,
			"repeated files":  a.repeatFiles,
			"reordered files": a.reorderFiles,
			"backfill":        a.backfill,
			"second copy":     a.secondCopy,
			"torn store":      a.tornStore,
		})
	})
	t.Run("machines", func(t *testing.T) {
		repeat(t, program, map[string]func(*trial){"kill": newMonth(newTrial(t, program)).split})
	})
	t.Run("serve", func(t *testing.T) {
		m := newMonitoring(newTrial(t, program))
		repeat(t, program, map[string]func(*trial){
			"kill":          func(t *trial) { m.restart(t, syscall.SIGKILL) },
			"interrupt":     func(t *trial) { m.restart(t, syscall.SIGINT) },
			"full disk":     m.fullDisk,
			"flaky store":   m.flakyStore,
			"cut BMP":       m.cutBMP,
			"cut RTR":       m.cutRTR,
			"jumping clock": m.jumpingClocks,
			"torn state":    m.tornState,
		})
	})
	t.Run("limits", func(t *testing.T) { testLimits(t, program) })
}

func repeat(t *testing.T, program lab.Program, faults map[string]func(*trial)) {
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for round := range *rounds {
				t.Run(fmt.Sprint(round+1), func(t *testing.T) { fault(newTrial(t, program)) })
			}
		})
	}
}

// trial is one try of one fault, on a store of its own. Its random numbers depend
// only on the seed and its name, so that -run can repeat it alone.
type trial struct {
	*testing.T
	*rand.Rand
	program lab.Program
	dir     string
	store   string
	// wrapper, if set, is a command that runs the program.
	wrapper []string
}

func newTrial(t *testing.T, program lab.Program) *trial {
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("to repeat: go test ./internal/dev/faults -v -seed=%d -rounds=%d -run '%s$'", *seed, *rounds, t.Name())
		}
	})
	name := fnv.New64a()
	_, _ = name.Write([]byte(t.Name()))
	dir := t.TempDir()
	return &trial{T: t, Rand: rand.New(rand.NewPCG(*seed, name.Sum64())), program: program, dir: dir, store: filepath.Join(dir, "store")}
}

func (t *trial) must(err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (t *trial) command(args ...string) *exec.Cmd {
	cmd := t.program.Command(args...)
	cmd.Env = slices.Concat(cmd.Env, []string{"LEAKSCOPE_STORE=" + t.store, "XDG_STATE_HOME=" + t.dir, "XDG_DATA_HOME=" + t.dir})
	if t.wrapper != nil {
		cmd.Path, cmd.Args = t.wrapper[0], slices.Concat(t.wrapper, cmd.Args)
	}
	return cmd
}

func (t *trial) run(args ...string) string {
	t.Helper()
	return lab.Output(t, t.command(args...))
}

func (t *trial) start(args ...string) *lab.Process { return lab.Start(t, t.command(args...)) }

// query returns one line for each row.
func (t *trial) query(sql string) []string {
	t.Helper()
	return strings.FieldsFunc(t.run("query", sql+" FORMAT TabSeparated"), func(r rune) bool { return r == '\n' })
}

// randomDelay sleeps for up to longest. It waits for nothing: it chooses the
// moment or the length of a fault.
func (t *trial) randomDelay(longest time.Duration) {
	time.Sleep(time.Duration(t.Float64() * float64(longest)))
}

// wait lets a process end by itself, and returns its exit status.
func wait(p *lab.Process) int { return p.Stop(syscall.Signal(0)) }

// same compares lines in any order, and counts repeats.
func (t *trial) same(what string, got, want []string) {
	t.Helper()
	if lost, extra := without(want, got), without(got, want); len(lost)+len(extra) > 0 {
		t.Errorf("%s: %d of %d lost, such as %q; %d extra or doubled, such as %q",
			what, len(lost), len(want), lost[:min(2, len(lost))], len(extra), extra[:min(2, len(extra))])
	}
}

// without returns a less one copy of each line of b.
func without(a, b []string) (rest []string) {
	copies := map[string]int{}
	for _, line := range b {
		copies[line]++
	}
	for _, line := range a {
		copies[line]--
		if copies[line] < 0 {
			rest = append(rest, line)
		}
	}
	return rest
}

func sample(name string) string { return filepath.Join(testenv.Root(), "testdata", "sample", name) }
