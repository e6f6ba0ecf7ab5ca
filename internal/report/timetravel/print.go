package timetravel

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/text/tabular"
)

// Format is a [tabular.Format], [Bgpdump] or [MRT]. A pointer to one serves as
// a flag's value.
type Format string

// The formats of a table dump.
const (
	Bgpdump Format = "bgpdump"
	MRT     Format = "mrt"
)

// Formats lists the formats, for help texts and completion.
func Formats() []string { return append(tabular.Names(), string(Bgpdump), string(MRT)) }

// Set implements pflag.Value.
func (f *Format) Set(name string) error {
	name = strings.ToLower(name)
	if !slices.Contains(Formats(), name) {
		return fmt.Errorf("use one of %s", strings.Join(Formats(), ", "))
	}
	*f = Format(name)
	return nil
}

func (f Format) String() string { return string(f) }

// Type implements pflag.Value.
func (Format) Type() string { return "FORMAT" }

// printer writes routes in one format.
type printer interface {
	print(*Route) error
	// finish completes the output, and is not called after an error.
	finish() error
}

// Print writes the routes that q chooses to w. It logs the data set's time span
// if there are none, and a warning if the format cannot tell two tables apart.
func Print(ctx context.Context, s *store.Store, q Query, format Format, w io.Writer, log *slog.Logger) error {
	if format != MRT && format != Bgpdump {
		q.fewAttrs = true
		return printRoutes(ctx, s, q, newRowPrinter(w, tabular.Format(format)), log)
	}
	if q.At.IsZero() { // A dump needs a timestamp.
		span, err := spanOf(ctx, s, q.Dataset)
		if err != nil {
			return err
		}
		q.At = span.Last
	}
	if format == Bgpdump {
		return printRoutes(ctx, s, q, newLinePrinter(w, q.At, log), log)
	}
	p, err := newMRTPrinter(w, q.At, log)
	if err != nil {
		return err
	}
	return errors.Join(printRoutes(ctx, s, q, p, log), p.spool.Close())
}

func printRoutes(ctx context.Context, s *store.Store, q Query, p printer, log *slog.Logger) error {
	found := false
	err := Routes(ctx, s, q, func(r *Route) error {
		found = true
		return p.print(r)
	})
	if err != nil {
		return err
	}
	if !found {
		span, err := spanOf(ctx, s, q.Dataset)
		if err != nil {
			return err
		}
		log.Info(fmt.Sprintf("no such route was held; data set %q runs from %s to %s",
			q.Dataset, span.First.UTC().Format(time.RFC3339), span.Last.UTC().Format(time.RFC3339)))
	}
	return p.finish()
}
