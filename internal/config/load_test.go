package config

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"golang.org/x/text/encoding/unicode"

	"github.com/leakscope/leakscope/internal/contextdata"
)

func loadText(t *testing.T, text string, flags map[string]*pflag.Flag) (*Config, error) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "leakscope.yaml")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(file, flags)
}

func givenFlag(key, name, value string) map[string]*pflag.Flag {
	set := pflag.NewFlagSet("", pflag.PanicOnError)
	set.String(name, "", "")
	_ = set.Parse([]string{"--" + name, value})
	return map[string]*pflag.Flag{key: set.Lookup(name)}
}

func TestFlagsBeatTheEnvironmentWhichBeatsTheFile(t *testing.T) {
	t.Setenv("LEAKSCOPE_DATASET", "environment")
	t.Setenv("LEAKSCOPE_LOG_LEVEL", "debug")
	t.Setenv("LEAKSCOPE_AS_REL", "a.txt, b.txt")
	cfg, err := loadText(t, "store: file\ndataset: file\nlog: {level: error, format: json}\n", givenFlag("dataset", "dataset", "flag"))
	if err != nil {
		t.Fatal(err)
	}
	if cfg.Store != "file" || cfg.Dataset != "flag" || cfg.Log != (Log{slog.LevelDebug, "json"}) || !slices.Equal(cfg.ContextPaths[contextdata.Relationships.Kind], []string{"a.txt", "b.txt"}) {
		t.Errorf("got store %q, data set %q, log %v, relationships %q", cfg.Store, cfg.Dataset, cfg.Log, cfg.ContextPaths[contextdata.Relationships.Kind])
	}
}

func TestFilesReadAsPeopleSaveThem(t *testing.T) {
	const clean = "dataset: lab\nas_rel: [x.txt]\n"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	for name, text := range map[string]string{
		"BOM and CRLF": "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16":       utf16,
		"spelling":     "# mine\n\nDataSet: lab\nAS-Rel: x.txt\nlog:\n",
		"JSON":         `{"dataset": "lab", "asRel": ["x.txt"]}`,
	} {
		if cfg, err := loadText(t, text, nil); err != nil || cfg.Dataset != "lab" || !slices.Equal(cfg.ContextPaths[contextdata.Relationships.Kind], []string{"x.txt"}) {
			t.Errorf("%s: got %+v, %v", name, cfg, err)
		}
	}
	if cfg, err := loadText(t, "# nothing yet\n", nil); err != nil || cfg.Dataset != "default" {
		t.Errorf("an empty file: %v", err)
	}
}

func TestErrorsNameThePlaceAndTheWayOut(t *testing.T) {
	for text, want := range map[string]string{
		"store: x\nlog:\n  lvel: debug\n":  `leakscope.yaml line 3: unknown key "log.lvel"; did you mean "log.level"?`,
		"level: debug\n":                   `did you mean "log.level"?`,
		"log: {zzzzzzzz: 1}\n":             "the keys here are format, level",
		"as_rel: a\nAS-REL: b\n":           "line 2: as_rel is already set on line 1",
		"log: {level: loud}\n":             "leakscope.yaml: log.level: ",
		"dataset: [a]\n":                   "line 1: dataset cannot hold a list",
		"version: 2\nnew_key: 1\n":         "version 2 is newer",
		"<html>Not found</html>":           "expected settings as YAML",
		"store: 'x\n":                      "leakscope.yaml: ",
		"log:\n\tlevel: info\n":            "line 2 is indented with a tab",
		"# a\u00a0b\ndataset:\u00a0lab\n":  "line 2 has a no-break space",
		"```yaml\ndataset: lab\n```\n":     "line 1 is a Markdown code fence",
		"log: &a {<<: *a}\n":               "leakscope.yaml",
		strings.Repeat("#", maxFileSize+1): "larger than the limit of 4 MiB",
	} {
		_, err := loadText(t, text, nil)
		if _, byFlag := errors.AsType[FlagError](err); err == nil || byFlag || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
	_, err := loadText(t, "", givenFlag("dataset", "dataset", "a\nb"))
	if _, byFlag := errors.AsType[FlagError](err); !byFlag || !strings.HasPrefix(err.Error(), "--dataset: ") {
		t.Errorf("a bad flag gave %v", err)
	}
}

func TestErrorsNameTheFlagOrVariableThatWasUsed(t *testing.T) {
	for key, value := range map[string]string{
		"serve.bmp.listen": "nowhere", "serve.bmp.allow": "192.0.2.1, x", "serve.rtr": "a/b", "serve.retention": "1s", "detect.watch_files": "missing",
	} {
		if _, err := loadText(t, "", givenFlag(key, "it", value)); err == nil || !strings.HasPrefix(err.Error(), "--it: ") {
			t.Errorf("%s: got %v", key, err)
		}
	}
	t.Setenv("LEAKSCOPE_SERVE_RETENTION", "1s")
	_, err := loadText(t, "serve: {alerts: {to: [a, b]}}\n", nil)
	if err == nil || !strings.HasPrefix(err.Error(), "LEAKSCOPE_SERVE_RETENTION: ") || strings.Count(err.Error(), "\nserve.alerts.to: ") != 2 {
		t.Errorf("got %v", err)
	}
}

func TestAnASNumberWithADotIsNeverGuessed(t *testing.T) {
	for _, text := range []string{"64496.0", "64.496"} {
		if _, err := loadText(t, "detect: {watch: {scrubbers: ["+text+"]}}", nil); err == nil || !strings.Contains(err.Error(), "ambiguous") {
			t.Errorf("%s: got %v", text, err)
		}
	}
	cfg, err := loadText(t, "detect: {watch: {scrubbers: [1.10, AS1.0]}}", nil)
	if err != nil || !slices.Equal(cfg.Detect.Watch.Scrubbers, []uint32{65546, 65536}) {
		t.Errorf("got %+v, %v", cfg, err)
	}
}

func TestValuesThatCouldBeMisreadAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"detect: {ignore: [{suspect: 64511, until: 30d}]}": `until: "30d" is not an expiry`,
		"serve: {bmp: {max_routes: 50.000}}":               `max_routes: "50.000" is not a whole number`,
		"serve: {bmp: {max_peers: true}}":                  `max_peers: "true" is not a whole number`,
	} {
		if _, err := loadText(t, text, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestEveryReleasedVersionOfTheFileIsRead(t *testing.T) {
	for version := 1; version <= fileVersion; version++ {
		cfg, err := loadText(t, fmt.Sprintf("version: %d\ndataset: lab\n", version), nil)
		if err != nil || cfg.Version != version || cfg.Dataset != "lab" {
			t.Errorf("version %d: got %+v, %v", version, cfg, err)
		}
	}
	_, err := loadText(t, fmt.Sprintf("new_key: 1\nversion: %d\n", fileVersion+1), nil)
	if err == nil || !strings.HasSuffix(err.Error(), "upgrade leakscope") || strings.Contains(err.Error(), "new_key") {
		t.Errorf("a newer version gave %v", err)
	}
}

func TestSnakeCase(t *testing.T) {
	for name, want := range map[string]string{"BaseURL": "base_url", "MaxASNs": "max_asns", "HTTPListen": "http_listen", "TALs": "tals"} {
		if got := snakeCase(name); got != want {
			t.Errorf("%s became %s", name, got)
		}
	}
}

func FuzzNormaliseKeys(f *testing.F) {
	f.Add([]byte("Store: x\nlog: &l {level: info}\nrpki: [a, b]\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		if _, err := normaliseKeys("file", bytes.NewReader(text)); err != nil && !strings.HasPrefix(err.Error(), "file") {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}

func TestLegacyEncodingIsNamedWithItsLine(t *testing.T) {
	_, err := loadText(t, "dataset: lab\n# Z\xfcrich\n", nil)
	if err == nil || !strings.Contains(err.Error(), "line 2: is not UTF-8") {
		t.Errorf("got %v", err)
	}
}
