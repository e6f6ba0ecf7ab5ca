package chdb

import (
	"archive/zip"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/leakscope/leakscope/internal/file/statefile"
)

// spareDir holds a zip file for each part of the tables with [Table.Spare].
const spareDir = "spare"

func (e *Engine) sparePath(part string) string {
	return e.path(spareDir, strings.ReplaceAll(part, "/", ".")+".zip")
}

func (e *Engine) keepSpare(part string) error {
	return statefile.Stream(e.sparePath(part), 0o600, func(w io.Writer) error {
		archive := zip.NewWriter(w)
		return errors.Join(archive.AddFS(os.DirFS(e.path(part))), archive.Close())
	})
}

// restoreSpare puts back a part that is missing, if its copy has the sum.
func (e *Engine) restoreSpare(part string, sum uint32) error {
	archive, err := zip.OpenReader(e.sparePath(part))
	if err != nil {
		return err
	}
	defer archive.Close()
	unpacked := filepath.Join(e.scratch(), "part")
	defer func() { _ = os.RemoveAll(unpacked) }() // Open clears what is left.
	if err := os.CopyFS(unpacked, archive); err != nil {
		return err
	}
	if sumPart(unpacked, true) != sum {
		return errors.New("the copy is damaged too")
	}
	if err := os.MkdirAll(filepath.Dir(e.path(part)), 0o755); err != nil {
		return err
	}
	return os.Rename(unpacked, e.path(part))
}

// dropOldSpares deletes the copies of parts that have left the inventory.
func (e *Engine) dropOldSpares() {
	files, _ := os.ReadDir(e.path(spareDir)) // What is left is deleted the next time.
	for _, file := range files {
		part := strings.ReplaceAll(strings.TrimSuffix(file.Name(), ".zip"), ".", "/")
		if _, current := e.inventory.stock.Parts[part]; !current {
			_ = os.Remove(e.path(spareDir, file.Name()))
		}
	}
}
