package filelock

import (
	"context"
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/leakscope/leakscope/internal/retry"
)

// pollInterval is how often [Wait] tries. A blocking flock could not be cancelled.
const pollInterval = 20 * time.Millisecond

// ErrHeld reports that someone else, in this process or another, has the lock.
var ErrHeld = errors.New("the lock is held")

// Lock is an exclusive lock on a file.
type Lock struct{ file *os.File }

// Try takes the lock on path, which it creates, or returns [ErrHeld].
func Try(path string) (*Lock, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		_ = file.Close()
		if errors.Is(err, unix.EWOULDBLOCK) {
			return nil, ErrHeld
		}
		return nil, &os.PathError{Op: "lock", Path: path, Err: err}
	}
	return &Lock{file}, nil
}

// Wait takes the lock on path as soon as it is free. If that is not at once, it
// first calls waiting, which may be nil.
func Wait(ctx context.Context, path string, waiting func()) (*Lock, error) {
	for {
		lock, err := Try(path)
		if !errors.Is(err, ErrHeld) {
			return lock, err
		}
		if waiting != nil {
			waiting()
			waiting = nil
		}
		if err := retry.Sleep(ctx, pollInterval); err != nil {
			return nil, err
		}
	}
}

// Release gives the lock up. It does nothing to a nil Lock.
func (l *Lock) Release() {
	if l != nil {
		_ = l.file.Close() // Nothing was written, and the lock goes either way.
	}
}
