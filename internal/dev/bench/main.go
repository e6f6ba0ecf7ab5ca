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
		{"scale", benchScale},
		{"rib", benchRIB},
		{"bmp", benchBMP},
		{"rpki", benchRPKI},
		{"inject", benchInject},
		{"reports", benchReports},
	}
}

func main() {
	runs := flag.Int("runs", 3, "measure each program this many times")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, max(1, *runs), flag.Args())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, runs int, names []string) error {
	chosen := benchmarks()
	for _, name := range names {
		if !slices.ContainsFunc(chosen, func(c benchmark) bool { return c.name == name }) {
			return fmt.Errorf("no benchmark is named %q; see docs/dev/benchmarks.md", name)
		}
	}
	if len(names) > 0 {
		chosen = slices.DeleteFunc(chosen, func(c benchmark) bool { return !slices.Contains(names, c.name) })
	}
	b, err := newBench(ctx, runs)
	if err != nil {
		return err
	}
	defer os.RemoveAll(b.dir)
	var errs []error
	for _, c := range chosen {
		fmt.Printf("\n%s\n", c.name)
		if err := c.run(b); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", c.name, err))
		}
	}
	return errors.Join(errs...)
}
