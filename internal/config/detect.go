package config

import (
	"errors"
	"fmt"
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

func (c *Detect) validate() error {
	errs := []error{c.Validate()}
	for _, path := range c.WatchFiles {
		w, err := readListFile("watch_files", path, detect.ReadWatch)
		c.Watch.Prefixes = append(c.Watch.Prefixes, w.Prefixes...)
		c.Watch.ASes = append(c.Watch.ASes, w.ASes...)
		c.Watch.Scrubbers = append(c.Watch.Scrubbers, w.Scrubbers...)
		errs = append(errs, err)
	}
	for _, path := range c.IgnoreFiles {
		rules, err := readListFile("ignore_files", path, detect.ReadIgnore)
		c.Ignore, errs = append(c.Ignore, rules...), append(errs, err)
	}
	return errors.Join(errs...)
}

func readListFile[T any](key, path string, read func(io.Reader, string) (T, error)) (list T, err error) {
	f, err := os.Open(path)
	if err == nil {
		defer f.Close()
		list, err = read(f, path)
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", key, err)
	}
	return list, err
}
