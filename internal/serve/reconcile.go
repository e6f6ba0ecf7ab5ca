package serve

import (
	"context"
	"slices"
	"time"
)

const (
	// firstLoadWait is how long the start waits for the incidents that the store
	// has, and laterLoadWait how long each further try does.
	firstLoadWait = spoolWait + 20*time.Second
	laterLoadWait = 5 * time.Minute
)

// loadIncidents brings in the incidents that the store has from some sources,
// unless that has been done. It is for one goroutine at a time.
func (in *intake) loadIncidents(ctx context.Context, names []string) (loaded []string, err error) {
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return in.loaded[name] })
	if err := in.storage.loadIncidents(ctx, names); err != nil {
		return nil, err
	}
	for _, name := range names {
		in.loaded[name] = true
	}
	return names, nil
}

// reconcile catches up on the sources whose stored incidents were not loaded at
// the start: the store was unreachable then, or the source was not known. A router
// whose name was lost with the state directory would otherwise never end them.
func (in *intake) reconcile(ctx context.Context) {
	var names []string
	for _, s := range in.sources.Status() {
		names = append(names, s.Name)
	}
	if in.storage.run.Health().Err != nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, laterLoadWait)
	defer cancel()
	loaded, err := in.loadIncidents(ctx, names)
	if err != nil {
		in.Log.Debug("cannot read the open incidents yet", "error", err)
	}
	in.sources.Reconcile(loaded)
}
