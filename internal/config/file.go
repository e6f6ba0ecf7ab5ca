package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/spf13/viper"
	"go.yaml.in/yaml/v3"

	"github.com/leakscope/leakscope/internal/file/textfile"
)

// The limits of a config file. Those on depth and nodes stop YAML aliases that
// loop or multiply.
const (
	maxFileSize = 4 << 20
	maxDepth    = 16
	maxNodes    = 1 << 20
)

// maxKeyErrors is the most errors in keys that are reported at once.
const maxKeyErrors = 20

// fileError names the file, and the line if it is known.
type fileError struct {
	file string
	line int
	err  error
}

func (e *fileError) Error() string {
	if e.line > 0 {
		return fmt.Sprintf("%s line %d: %v", e.file, e.line, e.err)
	}
	return fmt.Sprintf("%s: %v", e.file, e.err)
}

func (e *fileError) Unwrap() error { return e.err }

// mergeFile checks a YAML or JSON file and gives its settings to v.
func mergeFile(v *viper.Viper, file string) error {
	f, err := os.Open(file)
	if err != nil {
		return &fileError{file: file, err: errors.Unwrap(err)}
	}
	defer f.Close()
	text, err := normaliseKeys(file, textfile.NewReader(f))
	if err != nil {
		return err
	}
	v.SetConfigType("yaml")
	if err := v.MergeConfig(bytes.NewReader(text)); err != nil {
		return &fileError{file: file, err: err}
	}
	return nil
}

// normaliseKeys returns the document with each key in its standard spelling, so
// that AS-Rel becomes as_rel, or an error for every key that is not a setting.
func normaliseKeys(file string, r io.Reader) ([]byte, error) {
	doc, err := parseYAML(file, r)
	if err != nil {
		return nil, err
	}
	if isEmpty(doc) {
		return nil, nil
	}
	root := doc.Content[0]
	// The version comes first, since a newer file may have keys that are unknown here.
	if err := checkVersion(file, root); err != nil {
		return nil, err
	}
	c := checker{file: file}
	c.walk(root, reflect.TypeFor[Config](), "", 0)
	if len(c.errs) > 0 {
		return nil, errors.Join(c.errs...)
	}
	return yaml.Marshal(doc)
}

func isEmpty(doc *yaml.Node) bool { return len(doc.Content) == 0 || doc.Content[0].Tag == "!!null" }

// parseYAML returns a document that is empty or holds a mapping.
func parseYAML(file string, r io.Reader) (*yaml.Node, error) {
	text, err := io.ReadAll(io.LimitReader(r, maxFileSize+1))
	if err != nil {
		return nil, &fileError{file: file, err: err}
	}
	if len(text) > maxFileSize {
		return nil, &fileError{file: file, err: fmt.Errorf("is larger than the limit of %d MiB", maxFileSize>>20)}
	}
	if line := firstLineNotUTF8(text); line > 0 {
		return nil, &fileError{file, line, errors.New("is not UTF-8; save the file with that encoding")}
	}
	var doc yaml.Node
	if err := yaml.Unmarshal(text, &doc); err != nil {
		return nil, &fileError{file: file, err: errors.New(strings.TrimPrefix(err.Error(), "yaml: ") + syntaxHint(text))}
	}
	if !isEmpty(&doc) && doc.Content[0].Kind != yaml.MappingNode {
		const expected = `expected settings as YAML or JSON, such as "dataset: default"`
		return nil, &fileError{file, doc.Content[0].Line, errors.New(expected + syntaxHint(text))}
	}
	return &doc, nil
}

// checkVersion refuses a file that was written for a newer leakscope.
func checkVersion(file string, root *yaml.Node) error {
	for pair := range slices.Chunk(root.Content, 2) {
		key, value := pair[0], pair[1]
		if !sameKey(key.Value, "version") {
			continue
		}
		version, _ := strconv.Atoi(value.Value) // Decoding reports one that is not a number.
		if version > fileVersion {
			err := fmt.Errorf("version %d is newer than this leakscope reads (%d); upgrade leakscope", version, fileVersion)
			return &fileError{file, value.Line, err}
		}
	}
	return nil
}

// firstLineNotUTF8 returns that line's number, or 0. The YAML parser would
// name neither the line nor what to do.
func firstLineNotUTF8(text []byte) int {
	return 1 + slices.IndexFunc(bytes.Split(text, []byte("\n")), func(line []byte) bool { return !utf8.Valid(line) })
}

// checker compares a document with the type that it is to fill, and respells its keys.
type checker struct {
	file  string
	nodes int
	errs  []error
}

func (c *checker) fail(at *yaml.Node, format string, args ...any) {
	if len(c.errs) < maxKeyErrors {
		c.errs = append(c.errs, &fileError{c.file, at.Line, fmt.Errorf(format, args...)})
	}
}

func (c *checker) walk(n *yaml.Node, t reflect.Type, path string, depth int) {
	c.nodes++
	if depth > maxDepth || c.nodes > maxNodes {
		if len(c.errs) == 0 {
			c.fail(n, "has more than %d levels or %d values; check its YAML aliases", maxDepth, maxNodes)
		}
		return
	}
	isList := t.Kind() == reflect.Slice
	switch {
	case n.Kind == yaml.AliasNode:
		c.walk(n.Alias, t, path, depth+1)
	case n.Kind == yaml.SequenceNode && isList:
		for _, item := range n.Content {
			c.walk(item, t.Elem(), path, depth+1)
		}
	case n.Kind == yaml.MappingNode && isList:
		// A list of one item may be written as that item.
		c.walk(n, t.Elem(), path, depth+1)
	case n.Kind == yaml.MappingNode && t.Kind() == reflect.Map:
		for pair := range slices.Chunk(n.Content, 2) {
			c.walk(pair[1], t.Elem(), path, depth+1)
		}
	case n.Kind == yaml.MappingNode && fields(t) != nil:
		c.walkSection(n, t, path, depth)
	case n.Kind != yaml.ScalarNode:
		c.fail(n, "%s cannot hold a list or section here", strings.TrimSuffix(path, "."))
	case n.Tag == "!!float" && t.Kind() != reflect.Float64:
		// As a number, the dotted AS 1.10 would become 1.1.
		n.Tag = "!!str"
	}
}

func (c *checker) walkSection(n *yaml.Node, t reflect.Type, path string, depth int) {
	types := fields(t)
	keys := slices.Sorted(maps.Keys(types))
	seen := map[string]int{}
	for pair := range slices.Chunk(n.Content, 2) {
		key, value := pair[0], pair[1]
		if key.Tag == "!!merge" {
			c.walk(value, reflect.SliceOf(t), path, depth+1)
			continue
		}
		i := slices.IndexFunc(keys, func(k string) bool { return sameKey(k, key.Value) })
		if i < 0 {
			c.fail(key, "unknown key %.80q; %s", path+key.Value, suggest(path, key.Value, keys))
			continue
		}
		key.Value = keys[i]
		if line, twice := seen[key.Value]; twice {
			c.fail(key, "%s is already set on line %d", path+key.Value, line)
		}
		seen[key.Value] = key.Line
		c.walk(value, types[key.Value], path+key.Value+".", depth+1)
	}
}
