package analyze

import (
	"cmp"
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rpki"
)

// maxSaving bounds the versions of context data that are held in memory only to
// be stored.
const maxSaving = 4

// destination is where one call's results go. Only saveData and close are for
// one goroutine at a time.
type destination interface {
	// contents returns what is there already.
	contents(ctx context.Context) ([]*store.SavedCheckpoint, []store.Input, error)
	// saveData keeps a copy of data that routes are judged with, and savedRPKI
	// returns such a copy, or nil.
	saveData(ctx context.Context, data contextdata.Set)
	savedRPKI(ctx context.Context, id string) *rpki.Snapshot
	newOutput() output
	close(ctx context.Context) error
}

// output takes the results of one source. It shares no rows and no commits with
// another, so one source can commit while another is in the middle of a file.
type output interface {
	// sink returns the taker of rows, which a commit makes visible.
	sink(ctx context.Context) (engine.Sink, error)
	commit(ctx context.Context, c store.Commit) error
	close(ctx context.Context) error
}

// dataset is a data set of a store.
type dataset struct {
	store *store.Store
	opts  *Options

	saver  *contextdata.Saver
	saving errgroup.Group
}

func newDataset(s *store.Store, opts *Options) *dataset {
	opts.FileLog = cmp.Or(opts.FileLog, contextdata.NewFileLog())
	d := &dataset{store: s, opts: opts, saver: contextdata.NewSaver(s, opts.Dataset)}
	d.saving.SetLimit(maxSaving)
	return d
}

func (d *dataset) contents(ctx context.Context) ([]*store.SavedCheckpoint, []store.Input, error) {
	// Another process may be committing. By asking in this order, no checkpoint
	// can hold the routes of a file that seems new.
	checkpoints, err := d.store.Checkpoints(ctx, d.opts.Dataset)
	if err != nil {
		return nil, nil, err
	}
	inputs, err := d.store.Inputs(ctx, d.opts.Dataset)
	return checkpoints, inputs, err
}

// saveData works in the background. The next commit waits for it.
func (d *dataset) saveData(ctx context.Context, data contextdata.Set) {
	if d.saver.Add(data) {
		d.saving.Go(func() error { return d.saver.Flush(ctx) })
	}
}

func (d *dataset) savedRPKI(ctx context.Context, id string) *rpki.Snapshot {
	if d.saver.Flush(ctx) != nil {
		return nil // The next commit has the error.
	}
	saved, _ := contextdata.NewStored(d.store, d.opts.Dataset).Read(ctx, contextdata.RPKI.Kind, id)
	snapshot, _ := saved.(*rpki.Snapshot)
	return snapshot
}

func (d *dataset) newOutput() output { return &datasetRun{dataset: d} }

func (d *dataset) close(context.Context) error { return d.saving.Wait() }

// datasetRun begins a run only when it is asked for a sink, so a source with
// nothing to do leaves no trace.
type datasetRun struct {
	*dataset
	run    *store.Run
	writer *store.Writer
}

func (d *datasetRun) sink(ctx context.Context) (engine.Sink, error) {
	if d.run != nil {
		return d.writer, nil
	}
	settings, err := d.opts.Settings.JSON()
	if err != nil {
		return nil, err
	}
	run, err := d.store.BeginRun(ctx, store.RunInfo{Dataset: d.opts.Dataset, Version: d.opts.Version, Settings: settings})
	if err != nil {
		return nil, err
	}
	d.run, d.writer = run, run.NewWriter()
	return d.writer, nil
}

func (d *datasetRun) commit(ctx context.Context, c store.Commit) error {
	if err := d.flush(ctx); err != nil {
		return err
	}
	return d.run.Commit(ctx, c)
}

// flush stores the context data, and the names of its files.
func (d *dataset) flush(ctx context.Context) error {
	if err := d.saver.Flush(ctx); err != nil {
		return err
	}
	return d.opts.FileLog.Flush(ctx, d.store, d.opts.Dataset)
}

func (d *datasetRun) close(ctx context.Context) error {
	if d.run == nil {
		// No commit has waited for the source's context data, whose saving stops with the reading.
		return d.flush(ctx)
	}
	return d.run.Close(ctx)
}

// nowhere is the destination and the output of a call that only wants the observations.
type nowhere struct{}

func (nowhere) contents(context.Context) ([]*store.SavedCheckpoint, []store.Input, error) {
	return nil, nil, nil
}
func (nowhere) saveData(context.Context, contextdata.Set)        {}
func (nowhere) savedRPKI(context.Context, string) *rpki.Snapshot { return nil }
func (nowhere) newOutput() output                                { return nowhere{} }
func (nowhere) sink(context.Context) (engine.Sink, error)        { return engine.Discard{}, nil }
func (nowhere) commit(context.Context, store.Commit) error       { return nil }
func (nowhere) close(context.Context) error                      { return nil }
