package config

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"unicode"

	"github.com/leakscope/leakscope/internal/contacts"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/verify/asrel"
)

// fileVersion is the newest version of the config file's format. Files of every
// earlier version must stay readable. A new key needs no new version.
const fileVersion = 1

// maxNameLen bounds the names of data sets and sources.
const maxNameLen = 128

// Config is the whole configuration.
type Config struct {
	// Version is the version of the file's format. A file may leave it out.
	Version int
	// Store is a directory for embedded ClickHouse, or a server's URL.
	Store   string
	Dataset string

	// ContextPaths lists the files of each kind of context data. Each kind has a
	// key of its own, such as rpki or as_rel.
	ContextPaths map[*contextdata.Kind][]string `mapstructure:"-"`
	// OverrideFiles lists files of corrected AS relationships. Once loaded, Override has their links.
	OverrideFiles []string     `mapstructure:"as_rel_override"`
	Override      *asrel.Graph `mapstructure:"-"`
	// ContactFiles lists files of whom to call at other networks. Once loaded, Contacts has their rows.
	ContactFiles []string           `mapstructure:"contacts"`
	Contacts     []contacts.Contact `mapstructure:"-"`
	// TAL lists trust anchor locators for the built-in relying party.
	TAL []string

	Log        Log
	ClickHouse ClickHouse `mapstructure:"clickhouse"`
	Validation Validation
	Detect     Detect
	Repository Repository
	Archive    Archive
	Analyze    Analyze
	Serve      Serve
	Console    Console

	// File is the file that was read, or "".
	File string `mapstructure:"-"`
	// setBy names, for each key, the flag or variable that has set it.
	setBy map[string]string
}

// Log says what is logged to standard error, and how.
type Log struct {
	Level slog.Level
	// Format is text or json.
	Format string
}

// Default returns the configuration with nothing set.
func Default() *Config {
	return &Config{
		Version:      fileVersion,
		Store:        defaultStore(),
		Dataset:      "default",
		ContextPaths: map[*contextdata.Kind][]string{},
		Log:          Log{Level: slog.LevelInfo, Format: "text"},
		ClickHouse:   defaultClickHouse(),
		Validation:   defaultValidation(),
		Detect:       defaultDetect(),
		Repository:   defaultRepository(),
		Archive:      defaultArchive(),
		Serve:        defaultServe(),
		Console:      defaultConsole(),
	}
}

func defaultStore() string {
	if dir := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(dir) {
		return filepath.Join(dir, "leakscope")
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "leakscope-store"
	}
	if runtime.GOOS == "darwin" {
		return filepath.Join(home, "Library", "Application Support", "leakscope")
	}
	return filepath.Join(home, ".local", "share", "leakscope")
}

func (c *Config) validate() error {
	errs := c.NewErrors()
	if c.Store == "" {
		errs.Add("store", errors.New("is empty; give a directory or an http(s) URL"))
	}
	c.Log.Format = strings.ToLower(c.Log.Format)
	if c.Log.Format != "text" && c.Log.Format != "json" {
		errs.Add("log.format", fmt.Errorf("%q is neither text nor json", c.Log.Format))
	}
	errs.Add("dataset", CheckName(c.Dataset))
	errs.Add("clickhouse", c.ClickHouse.validate())
	errs.Add("validation", c.Validation.validate())
	c.Detect.validate(errs)
	c.readOverride(errs)
	c.readContacts(errs)
	errs.Add("repository", c.Repository.validate())
	errs.Add("archive", c.Archive.validate())
	errs.Add("analyze.memory_mib", c.Analyze.validate())
	c.Serve.validate(errs)
	errs.Add("console", c.Console.validate())
	return errs.Err()
}

// CheckName checks the name of a data set or source.
func CheckName(name string) error {
	switch {
	case name == "":
		return errors.New("the name is empty")
	case len(name) > maxNameLen:
		return fmt.Errorf("the name is longer than %d bytes", maxNameLen)
	case strings.ContainsFunc(name, unicode.IsControl):
		return fmt.Errorf("the name %q contains a control character", name)
	}
	return nil
}
