package config

import (
	"io"
	"os"

	"github.com/leakscope/leakscope/analytics/detect"
)

// Detect is the section detect. Once loaded, Config includes what the files list.
type Detect struct {
	detect.Config
	WatchFiles, IgnoreFiles []string
}

func defaultDetect() Detect { return Detect{Config: detect.DefaultConfig()} }

// validate also reads the watch and ignore files into c.
func (c *Detect) validate(errs *Errors) {
	errs.Add("detect", c.Validate())
	for _, path := range c.WatchFiles {
		w, err := readListFile(path, detect.ReadWatch)
		c.Watch.Prefixes = append(c.Watch.Prefixes, w.Prefixes...)
		c.Watch.ASes = append(c.Watch.ASes, w.ASes...)
		c.Watch.Scrubbers = append(c.Watch.Scrubbers, w.Scrubbers...)
		errs.Add("detect.watch_files", err)
	}
	for _, path := range c.IgnoreFiles {
		rules, err := readListFile(path, detect.ReadIgnore)
		c.Ignore = append(c.Ignore, rules...)
		errs.Add("detect.ignore_files", err)
	}
}

// listError is an error inside a watch or ignore file, as opposed to one in the
// setting that names the file.
type listError struct{ error }

func (e listError) Unwrap() error { return e.error }

func readListFile[T any](path string, read func(io.Reader, string) (T, error)) (list T, err error) {
	f, err := os.Open(path)
	if err != nil {
		return list, listError{err}
	}
	defer f.Close()
	list, err = read(f, path)
	if err != nil {
		return list, listError{err}
	}
	return list, nil
}
