package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
)

type benchmark struct {
	name string
	run  func(*bench) error
}

func benchmarks() []benchmark {
	return []benchmark{
		{"day", benchDay},
		{"bmp", benchBMP},
		{"modern", benchModern},
		{"modern40", benchModern40},
		{"same", benchSame},
		{"stages", benchStages},
		{"scale", benchScale},
		{"rib", benchRIB},
		{"bmp1", benchBMPSingle},
		{"soak", benchSoak},
		{"rpki", benchRPKI},
		{"inject", benchInject},
		{"reports", benchReports},
	}
}

// options are the flags.
type options struct {
	runs, peers int
	against     string
	lean        bool
}

func main() {
	var o options
	flag.IntVar(&o.runs, "runs", 5, "measure each program this many times")
	flag.IntVar(&o.peers, "peers", 16, "generate this many peers for modern and same; modern40 has 2.5 times as many")
	flag.StringVar(&o.against, "against", "HEAD", "the `commit` whose rows and incidents same compares with")
	flag.BoolVar(&o.lean, "lean", false, "in modern, run bgpdump only once, since no target depends on it")
	flag.Parse()
	o.runs, o.peers = max(1, o.runs), max(1, o.peers)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, o, flag.Args())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options, names []string) error {
	chosen := benchmarks()
	for _, name := range names {
		if !slices.ContainsFunc(chosen, func(c benchmark) bool { return c.name == name }) {
			return fmt.Errorf("no benchmark is named %q; see docs/dev/benchmarks.md", name)
		}
	}
	if len(names) > 0 {
		chosen = slices.DeleteFunc(chosen, func(c benchmark) bool { return !slices.Contains(names, c.name) })
	}
	dir, err := os.MkdirTemp("", "leakscope-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	b, err := newBench(ctx, o, dir)
	if err != nil {
		return err
	}
	var errs []error
	for _, c := range chosen {
		fmt.Printf("\n%s\n", c.name)
		if err := c.run(b); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", c.name, err))
		}
	}
	return errors.Join(errs...)
}
