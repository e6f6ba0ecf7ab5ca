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

// The limits of a config file.
const (
	maxFileSize = 4 << 20
	maxDepth    = 16
	maxNodes    = 1 << 20
)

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
	text, err := canonical(file, textfile.NewReader(f))
	if err != nil {
		return err
	}
	v.SetConfigType("yaml")
	if err := v.MergeConfig(bytes.NewReader(text)); err != nil {
		return &fileError{file: file, err: err}
	}
	return nil
}

// canonical returns the document with each key in its one spelling, or an
// error for every key that is not a setting.
func canonical(file string, r io.Reader) ([]byte, error) {
	text, err := io.ReadAll(io.LimitReader(r, maxFileSize+1))
	if err == nil && len(text) > maxFileSize {
		err = fmt.Errorf("is larger than the limit of %d MiB", maxFileSize>>20)
	}
	if line := firstLineNotUTF8(text); err == nil && line > 0 {
		return nil, &fileError{file, line, errors.New("is not UTF-8; save the file with that encoding")}
	}
	var doc yaml.Node
	if err == nil {
		err = yaml.Unmarshal(text, &doc)
	}
	if err != nil {
		return nil, &fileError{file: file, err: errors.New(strings.TrimPrefix(err.Error(), "yaml: "))}
	}
	if len(doc.Content) == 0 || doc.Content[0].Tag == "!!null" {
		return nil, nil
	}
	c := checker{file: file}
	if root := doc.Content[0]; root.Kind != yaml.MappingNode {
		c.fail(root, "expected settings as YAML or JSON, such as \"dataset: default\"")
	} else if c.checkVersion(root) {
		c.walk(root, reflect.TypeFor[Config](), "", 0)
	}
	if len(c.errs) > 0 {
		return nil, errors.Join(c.errs...)
	}
	return yaml.Marshal(&doc)
}

// firstLineNotUTF8 returns that line's number, or 0. The YAML parser would
// name neither the line nor the cure.
func firstLineNotUTF8(text []byte) int {
	return 1 + slices.IndexFunc(bytes.Split(text, []byte("\n")), func(line []byte) bool { return !utf8.Valid(line) })
}

// checker walks a document beside the type that it is to fill.
type checker struct {
	file  string
	nodes int
	errs  []error
}

func (c *checker) fail(at *yaml.Node, format string, args ...any) {
	if len(c.errs) < 20 {
		c.errs = append(c.errs, &fileError{c.file, at.Line, fmt.Errorf(format, args...)})
	}
}

func (c *checker) checkVersion(root *yaml.Node) bool {
	for pair := range slices.Chunk(root.Content, 2) {
		if n, _ := strconv.Atoi(pair[1].Value); sameKey(pair[0].Value, "version") && n > fileVersion {
			c.fail(pair[1], "version %d is newer than this leakscope reads (%d); upgrade leakscope", n, fileVersion)
			return false
		}
	}
	return true
}

func (c *checker) walk(n *yaml.Node, t reflect.Type, path string, depth int) {
	c.nodes++
	if depth > maxDepth || c.nodes > maxNodes {
		if len(c.errs) == 0 {
			c.fail(n, "is past the limit of %d levels or %d values", maxDepth, maxNodes)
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

func suggest(path, misspelt string, keys []string) string {
	if len(misspelt) <= maxNameLen {
		if key := nearest(misspelt, keys); key != "" {
			return fmt.Sprintf("did you mean %q?", path+key)
		}
		for _, key := range leafKeys(reflect.TypeFor[Config](), "") {
			if sameKey(key[strings.LastIndexByte(key, '.')+1:], misspelt) {
				return fmt.Sprintf("did you mean %q?", key)
			}
		}
	}
	return "the keys here are " + strings.Join(keys, ", ")
}
