package validate

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/rpki/object"
)

// A locator is a TAL and the file that it came from.
type locator struct {
	*object.TAL
	file string
}

// name is what payloads call the trust anchor: the file's name without .tal.
func (l locator) name() string {
	base := filepath.Base(l.file)
	return strings.TrimSuffix(base, filepath.Ext(base))
}

// readLocators reads files, and the .tal files in directories. Of several with
// the same key it keeps the first.
func readLocators(paths []string) ([]locator, error) {
	if len(paths) == 0 {
		return nil, errors.New("no trust anchor locator is given; name one with --tal")
	}
	var all []locator
	for _, path := range paths {
		files, err := listLocators(path)
		if err != nil {
			return nil, err
		}
		for _, file := range files {
			l, err := readLocator(file)
			if err != nil {
				return nil, err
			}
			if !slices.ContainsFunc(all, func(other locator) bool { return other.KeyID() == l.KeyID() }) {
				all = append(all, l)
			}
		}
	}
	return all, nil
}

func listLocators(path string) (files []string, err error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return []string{path}, nil // Opening it gives the better message.
	}
	// A TAL that was moved to a subdirectory, such as disabled/, is not trusted.
	all, err := datafile.ListTop(path)
	if err != nil {
		return nil, err
	}
	for _, file := range all {
		if strings.EqualFold(filepath.Ext(file), ".tal") {
			files = append(files, file)
		}
	}
	if len(files) == 0 {
		return nil, fmt.Errorf("%s: no .tal file is in this directory", path)
	}
	return files, nil
}

func readLocator(file string) (locator, error) {
	f, err := os.Open(file)
	if err != nil {
		return locator{}, err
	}
	defer f.Close()
	tal, err := object.ParseTAL(f)
	if err != nil {
		return locator{}, fmt.Errorf("%s: %w", file, err)
	}
	return locator{tal, file}, nil
}
