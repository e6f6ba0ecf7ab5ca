package rrdp

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
)

// maxDeltas is how many of the newest deltas are remembered. Further behind
// than that, the snapshot is the quicker way.
const maxDeltas = 500

// maxNotification bounds a notification file, in bytes.
const maxNotification = 16 << 20

// A Notification says which files lead to a repository's current state.
type Notification struct {
	Version
	Snapshot File
	Deltas   []File // by ascending serial
}

// A File is a snapshot or a delta, as a notification lists it.
type File struct {
	Serial uint64
	URI    string
	Hash   Hash
}

// ReadNotification reads a notification file of up to 16 MiB.
func ReadNotification(r io.Reader) (*Notification, error) {
	limited := &io.LimitedReader{R: r, N: maxNotification}
	n, err := readNotification(limited)
	if err != nil && limited.N == 0 {
		return nil, fmt.Errorf("the notification is larger than the limit of %d MiB", maxNotification>>20)
	}
	return n, err
}

func readNotification(r io.Reader) (*Notification, error) {
	d, err := open(r, "notification")
	if err != nil {
		return nil, err
	}
	n := &Notification{Version: d.Version}
	for more := true; more; {
		more, err = n.readFile(d)
		if err != nil {
			return nil, err
		}
	}
	if n.Snapshot.URI == "" {
		return nil, errors.New("the notification names no snapshot")
	}
	slices.SortFunc(n.Deltas, func(a, b File) int { return cmp.Compare(a.Serial, b.Serial) })
	n.Deltas = n.Deltas[max(len(n.Deltas)-maxDeltas, 0):]
	return n, nil
}

func (n *Notification) readFile(d *document) (more bool, err error) {
	e, err := d.child()
	if e == nil {
		return false, err
	}
	file := File{Serial: n.Serial, URI: attribute(e, "uri")}
	file.Hash, err = hash(e)
	if err != nil {
		return false, err
	}
	switch {
	case e.Name.Local == "snapshot" && n.Snapshot.URI == "":
		n.Snapshot = file
	case e.Name.Local == "delta":
		file.Serial, err = serial(e)
		if err != nil {
			return false, err
		}
		n.Deltas = append(n.Deltas, file)
	default:
		return false, unexpected(e)
	}
	_, err = d.text(nil, 0)
	return true, err
}

// DeltasFrom returns the deltas that lead from v to the current state. It
// reports false if the session has changed, or the list has a gap.
func (n *Notification) DeltasFrom(v Version) ([]File, bool) {
	if v.Session != n.Session || v.Serial > n.Serial || n.Serial-v.Serial > uint64(len(n.Deltas)) {
		return nil, false
	}
	needed := n.Deltas[len(n.Deltas)-int(n.Serial-v.Serial):]
	for i, delta := range needed {
		if delta.Serial != v.Serial+uint64(i)+1 {
			return nil, false
		}
	}
	return needed, true
}
