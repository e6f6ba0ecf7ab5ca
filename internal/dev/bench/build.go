package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/internal/dev/testenv"
)

// bench is what every benchmark is given: a build of leakscope, with a store and
// a cache of its own.
type bench struct {
	options
	ctx context.Context
	// dir is scratch space, and engine the path of the embedded engine's library.
	dir, engine string
}

// newBench builds the checkout.
func newBench(ctx context.Context, o options, dir string) (*bench, error) {
	if _, err := os.Stat(data(dayFiles)); err != nil {
		return nil, fmt.Errorf("%w; set LEAKSCOPE_TEST_DATA to the directory of public data", err)
	}
	engine, err := chdb.DefaultFinder(os.Stderr).Find(ctx)
	if err != nil {
		return nil, err
	}
	b := &bench{options: o, ctx: ctx, dir: dir, engine: engine}
	return b, b.build(testenv.Root())
}

// at builds a commit of the checkout's history.
func (b *bench) at(commit string) (*bench, error) {
	dir, err := os.MkdirTemp(b.dir, "commit-")
	if err != nil {
		return nil, err
	}
	other := *b
	other.dir = dir
	source, archive := filepath.Join(dir, "source"), filepath.Join(dir, "source.tar")
	_, err = timed(
		b.command("git", "-C", testenv.Root(), "archive", "--prefix=source/", "-o", archive, commit),
		b.command("tar", "-C", dir, "-xf", archive),
	)
	if err != nil {
		return nil, fmt.Errorf("commit %s, which a shallow clone may lack: %w", commit, err)
	}
	return &other, other.build(source)
}

func (b *bench) build(source string) error {
	_, err := timed(b.command("go", "build", "-C", source, "-o", b.program(), "./cmd/leakscope"))
	return err
}

func (b *bench) program() string { return filepath.Join(b.dir, "leakscope") }
func (b *bench) store() string   { return filepath.Join(b.dir, "store") }
func (b *bench) cache() string   { return filepath.Join(b.dir, "cache") }

// reset empties the store, and the cache of parsed files.
func (b *bench) reset() error { return cmp.Or(os.RemoveAll(b.store()), os.RemoveAll(b.cache())) }

func (b *bench) command(program string, args ...string) *exec.Cmd {
	if path, err := testenv.LookTool(program); err == nil {
		program = path
	}
	return exec.CommandContext(b.ctx, program, args...)
}

func (b *bench) leakscope(args ...string) *exec.Cmd {
	cmd := b.command(b.program(), args...)
	cmd.Env = append(os.Environ(), "XDG_CACHE_HOME="+b.cache(), chdb.PathVariable+"="+b.engine)
	return cmd
}

// firstRun is analyze as on a new machine, with nothing stored or cached.
func (b *bench) firstRun(name string, args []string) job {
	return job{name, func() (sample, error) {
		if err := b.reset(); err != nil {
			return sample{}, err
		}
		return b.nextRun(name, args).run()
	}}
}

// nextRun is analyze on the store and the cache that earlier runs have left.
func (b *bench) nextRun(name string, args []string) job {
	return b.onStore(name, slices.Concat([]string{"analyze"}, args))
}

func (b *bench) onStore(name string, args []string) job {
	return job{name, func() (sample, error) {
		return timed(b.leakscope(slices.Concat(args, []string{"--store", b.store()})...))
	}}
}

// output returns what a command on the store prints.
func (b *bench) output(args ...string) (string, error) {
	var out bytes.Buffer
	cmd := b.leakscope(slices.Concat(args, []string{"--store", b.store()})...)
	cmd.Stdout = &out
	_, err := timed(cmd)
	return out.String(), err
}

// number returns the one number that a query gives.
func (b *bench) number(sql string) (float64, error) {
	out, err := b.output("query", sql+" FORMAT TabSeparated")
	if err != nil {
		return 0, fmt.Errorf("%s: %w", sql, err)
	}
	return strconv.ParseFloat(strings.TrimSpace(out), 64)
}
