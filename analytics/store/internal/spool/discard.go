package spool

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/leakscope/leakscope/internal/file/filelock"
)

// Discard deletes the unwanted entries of each spool under root that no process has
// open. It asks about them oldest first, and leaves those that it cannot read.
func Discard(root string, unwanted func(Entry) bool) error {
	slots, err := os.ReadDir(root)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	for _, slot := range slots {
		if slot.IsDir() {
			err = errors.Join(err, discardIn(filepath.Join(root, slot.Name()), unwanted))
		}
	}
	return err
}

func discardIn(dir string, unwanted func(Entry) bool) error {
	s, err := openSlot(dir, 0)
	if errors.Is(err, filelock.ErrHeld) {
		return nil
	}
	if err != nil {
		return err
	}
	defer s.Close()
	for _, f := range s.files {
		content, _ := os.ReadFile(s.path(f.number))
		if e, err := decode(content); err != nil || !unwanted(e) {
			continue
		}
		if err := os.Remove(s.path(f.number)); err != nil {
			return err
		}
	}
	return nil
}
