package ingest

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"runtime"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// probeLen is how much of an input is unpacked to tell what it is.
	probeLen = 64 << 10
	headLen  = 256
	// parkBudget bounds what one Probe keeps of the bzip2 blocks that it had to
	// unpack. It holds the first blocks of a day of one collector's updates.
	parkBudget = 128 << 20
)

// Input is a file or stream of routes.
type Input struct {
	// Name is the path, or [Stdin].
	Name   string
	Format Format
	// Size is the size of the file as stored, and 0 for a pipe.
	Size int64
	// First is the time of the first update, or zero if none is near the start.
	First time.Time
	// Source is the name that the first update gives its router, if any.
	Source string
	// Head is the first 256 bytes after unpacking.
	Head []byte
	// Err says why the input cannot be read as routes. It starts with the name.
	Err error

	// probed is the content as Probe left it, if that is kept for Merge.
	probed *content
	// pipe says that the input can be read only once, and that a read may block.
	pipe bool
	// modified dates a BMP capture that has no usable stamp of its own.
	modified time.Time
}

// String returns the name as messages give it.
func (in *Input) String() string {
	if in.Name == Stdin {
		return "standard input"
	}
	return in.Name
}

// Probe looks at the start of each path and returns an input for each, in the
// same order. What is wrong with one goes into its Err; only ctx makes Probe
// fail. It leaves no file open but pipes, which [Merge] must read.
func Probe(ctx context.Context, paths []string) ([]*Input, error) {
	inputs := make([]*Input, len(paths))
	done := make(chan struct{})
	go func() {
		defer close(done)
		var parked atomic.Int64
		var probes errgroup.Group
		probes.SetLimit(runtime.GOMAXPROCS(0))
		for i := 0; i < len(paths) && ctx.Err() == nil; i++ {
			inputs[i] = &Input{Name: paths[i]}
			probes.Go(func() error {
				inputs[i].probe(&parked)
				return nil
			})
		}
		_ = probes.Wait()
	}()
	// A read of a silent pipe cannot be interrupted, so it is not waited for.
	select {
	case <-ctx.Done():
	case <-done:
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return inputs, nil
}

func (in *Input) probe(parked *atomic.Int64) {
	c, err := openContent(in.Name)
	if err != nil {
		in.fail(err)
		return
	}
	head := make([]byte, probeLen)
	n, err := fill(c, head)
	c.head, c.err = head[:n], err
	in.Size, in.pipe, in.modified = c.packed.size, !c.packed.regular, c.packed.modified.Truncate(time.Second).UTC()
	in.Head = bytes.Clone(head[:min(n, headLen)])

	in.Format, err = sniff(c.head)
	if err != nil {
		if c.err != nil && !errors.Is(c.err, io.EOF) && n < headLen {
			err = c.err
		}
		in.fail(err)
		c.close()
		return
	}
	in.First, in.Source = in.firstUpdate(c.head)
	if in.pipe || park(c, parked) {
		in.probed = c
	} else {
		c.close()
	}
}

func (in *Input) fail(err error) {
	if located, ok := errors.AsType[*fs.PathError](err); ok {
		err = located.Err
	}
	in.Err = fmt.Errorf("%s: %w", in, err)
}

// park closes the file but keeps what is unpacked of it, if that was costly and
// fits in the budget. bzip2 yields nothing before it has unpacked a whole block,
// which is a good part of a file of updates.
func park(c *content, parked *atomic.Int64) bool {
	parker, ok := c.unpacker.(interface{ Park() int })
	if !ok || parked.Load() >= parkBudget {
		return false
	}
	held := parker.Park()
	if held < 0 {
		return false
	}
	parked.Add(int64(held + probeLen))
	c.packed.release()
	return true
}

func (in *Input) firstUpdate(head []byte) (at time.Time, source string) {
	for r := in.newReader(bytes.NewReader(head), false); ; {
		u, err := r.Next()
		switch {
		case err == nil:
			return u.Clock(), u.Source
		case isDamage(err):
		case in.Format == MRT:
			// The head is all keepalives, or a part of one large record.
			return time.Unix(int64(binary.BigEndian.Uint32(head)), 0).UTC(), ""
		default:
			return time.Time{}, ""
		}
	}
}

// open returns the input's content from its start.
func (in *Input) open() (*content, error) {
	if c := in.probed; c != nil {
		in.probed = nil
		return c, nil
	}
	if in.pipe {
		return nil, errors.New("a pipe cannot be read twice")
	}
	return openContent(in.Name)
}
