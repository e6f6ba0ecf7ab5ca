package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/go-viper/mapstructure/v2"
	"github.com/spf13/pflag"
	"github.com/spf13/viper"
)

// delimiter separates the parts of a key inside viper. A dot would split map
// keys that are addresses.
const delimiter = "\x00"

// FlagError is a setting that is wrong on the command line itself.
type FlagError struct{ error }

// Unwrap returns the cause.
func (e FlagError) Unwrap() error { return e.error }

// Load returns the checked configuration. flags maps keys such as
// "serve.bmp.listen" to the flags that set them; only flags that were given
// count. With no file named, Load reads $LEAKSCOPE_CONFIG, else
// leakscope/leakscope.yaml in the user's config directory if it exists.
func Load(file string, flags map[string]*pflag.Flag) (*Config, error) {
	if file == "" {
		file = defaultFile()
	}
	cfg, err := load(file, flags)
	if err == nil {
		return cfg, nil
	}
	// Whether the flags are to blame decides the exit status.
	if _, without := load(file, nil); without == nil {
		return nil, FlagError{nameFlags(err, flags)}
	}
	if _, named := errors.AsType[*fileError](err); !named && file != "" {
		if _, without := load("", nil); without == nil {
			err = &fileError{file: file, err: err}
		}
	}
	return nil, err
}

func defaultFile() string {
	if file := os.Getenv("LEAKSCOPE_CONFIG"); file != "" {
		return file
	}
	dir, err := os.UserConfigDir()
	if err != nil {
		return ""
	}
	file := filepath.Join(dir, "leakscope", "leakscope.yaml")
	if _, err := os.Stat(file); err != nil {
		return ""
	}
	return file
}

func load(file string, flags map[string]*pflag.Flag) (*Config, error) {
	v := viper.NewWithOptions(viper.KeyDelimiter(delimiter))
	if file != "" {
		if err := mergeFile(v, file); err != nil {
			return nil, err
		}
	}
	for _, key := range leafKeys(reflect.TypeFor[Config](), "") {
		if err := v.BindEnv(viperKey(key), envName(key)); err != nil {
			return nil, err
		}
	}
	for key, flag := range flags {
		if !flag.Changed {
			continue
		}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			v.Set(viperKey(key), list.GetSlice())
		} else {
			v.Set(viperKey(key), flag.Value.String())
		}
	}

	cfg := Default()
	cfg.File = file
	err := v.Unmarshal(cfg, func(c *mapstructure.DecoderConfig) {
		c.DecodeHook = convert
		c.MatchName = sameKey
		c.Squash = true
	})
	if err != nil {
		return nil, plainDecodeError(err)
	}
	return cfg, cfg.validate()
}

func viperKey(key string) string { return strings.ReplaceAll(key, ".", delimiter) }

func envName(key string) string {
	return "LEAKSCOPE_" + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
}

// plainDecodeError restates each of mapstructure's errors as "key: cause".
func plainDecodeError(err error) error {
	switch e := err.(type) { //nolint:errorlint // The tree is walked one level at a time.
	case *mapstructure.DecodeError:
		cause := e.Unwrap()
		if _, nested := errors.AsType[*mapstructure.DecodeError](cause); nested {
			return plainDecodeError(cause)
		}
		return fmt.Errorf("%s: %w", snakeCase(e.Name()), cause)
	case interface{ Unwrap() []error }:
		var errs []error
		for _, inner := range e.Unwrap() {
			errs = append(errs, plainDecodeError(inner))
		}
		return errors.Join(errs...)
	case interface{ Unwrap() error }:
		return plainDecodeError(e.Unwrap())
	}
	return err
}

// nameFlags puts the flag that the user typed in place of its key.
func nameFlags(err error, flags map[string]*pflag.Flag) error {
	for key, flag := range flags {
		if rest, ok := strings.CutPrefix(err.Error(), key+": "); ok && flag.Changed {
			return fmt.Errorf("--%s: %s", flag.Name, rest)
		}
	}
	return err
}
