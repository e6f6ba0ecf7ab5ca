package packaging

import (
	"cmp"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/leakscope/leakscope/internal/config"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
)

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// decode reads a YAML or JSON file.
func decode[T any](t *testing.T, path string) (v T) {
	t.Helper()
	if err := yaml.Unmarshal([]byte(read(t, path)), &v); err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return v
}

// example returns the example config with its defaults switched on, and its
// examples too if asked.
func example(t *testing.T, withExamples bool) string {
	setting := regexp.MustCompile(`^( *)#(\w|  )`)
	var text strings.Builder
	isExample := false
	for line := range strings.Lines(read(t, "leakscope.yaml")) {
		switch {
		case !setting.MatchString(line):
			isExample = strings.Contains(line, "# Example")
		case withExamples || !isExample:
			line = setting.ReplaceAllString(line, "$1$2")
		}
		text.WriteString(line)
	}
	dir, content := t.TempDir(), text.String()
	// Loading a config reads these files, unlike the others that the examples name.
	for name, row := range map[string]string{"as-rel-override.txt": "64500|64496|-1\n", "contacts.csv": "64500,noc@example.net\n"} {
		lab.Write(t, filepath.Join(dir, name), row)
		content = strings.ReplaceAll(content, "/etc/leakscope/"+name, filepath.Join(dir, name))
	}
	path := filepath.Join(dir, "leakscope.yaml")
	lab.Write(t, path, content)
	return path
}

func load(t *testing.T, path string) *config.Config {
	t.Helper()
	cfg, err := config.Load(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func TestTheExampleConfigShowsTheTrueDefaults(t *testing.T) {
	empty := filepath.Join(t.TempDir(), "empty.yaml")
	lab.Write(t, empty, "version: 1\n")
	for _, path := range []string{"leakscope.yaml", example(t, false)} {
		want := load(t, empty)
		want.File, want.Store = path, "/var/lib/leakscope"
		if got := load(t, path); !reflect.DeepEqual(got, want) {
			t.Errorf("%s:\n got %+v\nwant %+v", path, got, want)
		}
	}
}

func TestTheExampleConfigLoadsWithEverythingSwitchedOn(t *testing.T) {
	path := example(t, true)
	load(t, path)
	var keys []string
	for key := range decode[map[string]yaml.Node](t, path) {
		keys = append(keys, strings.ReplaceAll(key, "_", ""))
	}
	for field := range reflect.TypeFor[config.Config]().Fields() {
		key := cmp.Or(field.Tag.Get("mapstructure"), strings.ToLower(field.Name))
		if field.IsExported() && key != "-" && !slices.Contains(keys, strings.ReplaceAll(key, "_", "")) {
			t.Errorf("the example lacks %s", field.Name)
		}
	}
	for _, kind := range contextdata.Kinds {
		if !slices.Contains(keys, strings.ReplaceAll(kind.Key, "_", "")) {
			t.Errorf("the example lacks %s", kind.Key)
		}
	}
}

func TestTheComposeFileConfiguresServe(t *testing.T) {
	type service struct {
		Environment map[string]string
		Ports       []string
	}
	services := decode[struct{ Services map[string]service }](t, "compose.yaml").Services
	own, server := services["leakscope"], services["clickhouse"]
	for name, value := range own.Environment {
		t.Setenv(name, value)
	}
	cfg := load(t, "leakscope.yaml")
	if !strings.HasPrefix(cfg.Store, "http://clickhouse:") || cfg.ClickHouse.User != server.Environment["CLICKHOUSE_USER"] {
		t.Errorf("serve would use %s as %q", cfg.Store, cfg.ClickHouse.User)
	}
	if err := cfg.Console.CheckListen(cfg.Serve.HTTP.Listen); err != nil {
		t.Error(err)
	}
	for _, listen := range []string{cfg.Serve.BMP.Listen, cfg.Serve.HTTP.Listen} {
		port, everywhere := strings.CutPrefix(listen, "0.0.0.0")
		if !everywhere || !slices.ContainsFunc(own.Ports, func(p string) bool { return strings.HasSuffix(p, port) }) {
			t.Errorf("the listener %q cannot be reached through %v", listen, own.Ports)
		}
	}
}
