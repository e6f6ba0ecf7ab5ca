package repo

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
)

// At most this many fetches run at once. The limit for a host spares the
// server, and keeps one slow host from taking every slot.
const (
	maxFetches        = 32
	maxFetchesPerHost = 4
)

// A scheduler runs fetches side by side, each once, under their deadlines.
type scheduler struct {
	timeout  time.Duration
	deadline time.Time
	warn     func(uri string, err error)
	slots    *semaphore.Weighted

	mu      sync.Mutex
	hosts   map[string]*semaphore.Weighted
	results map[fetchKey]func() bool
}

type fetchKey struct{ host, uri string }

func newScheduler(timeout time.Duration, deadline time.Time, warn func(string, error)) *scheduler {
	return &scheduler{
		timeout: timeout, deadline: deadline, warn: warn, slots: semaphore.NewWeighted(maxFetches),
		hosts: map[string]*semaphore.Weighted{}, results: map[fetchKey]func() bool{},
	}
}

// once runs fetch unless it has been run for uri, and reports whether it
// succeeded. A nil scheduler runs nothing.
func (s *scheduler) once(ctx context.Context, uri, host string, fetch func(context.Context) error) bool {
	if s == nil {
		return false
	}
	s.mu.Lock()
	if s.hosts[host] == nil {
		s.hosts[host] = semaphore.NewWeighted(maxFetchesPerHost)
	}
	hostSlots := s.hosts[host]
	result := s.results[fetchKey{host, uri}]
	if result == nil {
		result = sync.OnceValue(func() bool {
			err := s.run(ctx, hostSlots, fetch)
			if err != nil {
				s.warn(uri, fmt.Errorf("cannot be fetched: %w", err))
			}
			return err == nil
		})
		s.results[fetchKey{host, uri}] = result
	}
	s.mu.Unlock()
	return result()
}

func (s *scheduler) run(ctx context.Context, hostSlots *semaphore.Weighted, fetch func(context.Context) error) error {
	ctx, cancel := context.WithDeadlineCause(ctx, s.deadline, errors.New("the time for all fetching is up (total_timeout)"))
	defer cancel()
	for _, slots := range []*semaphore.Weighted{hostSlots, s.slots} {
		if slots.Acquire(ctx, 1) != nil {
			return context.Cause(ctx)
		}
		defer slots.Release(1)
	}
	ctx, cancel = context.WithTimeoutCause(ctx, s.timeout, fmt.Errorf("not done after %s (fetch_timeout)", s.timeout))
	defer cancel()
	err := fetch(ctx)
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}
