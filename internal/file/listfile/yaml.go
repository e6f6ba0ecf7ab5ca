package listfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Limits on a list in YAML. They stop aliases that loop or multiply.
const (
	maxValues      = 2 << 20
	maxMergedDepth = 8
)

// Value is a part of a list in YAML: text, a list of values, or a map.
type Value struct {
	node *yaml.Node
	file *file
}

// Pair is an entry of a map.
type Pair struct{ Key, Value Value }

// ReadYAML gives take the whole of a file. Warnings and errors name the file and the line.
func ReadYAML(text, name string, take func(Value) error) (warnings []string, err error) {
	var doc yaml.Node
	if err := yaml.Unmarshal([]byte(text), &doc); err != nil {
		return nil, fmt.Errorf("%s: %s", name, strings.TrimPrefix(err.Error(), "yaml: "))
	}
	f := &file{name: name}
	if len(doc.Content) > 0 {
		if err := take(f.value(doc.Content[0])); err != nil {
			return nil, err
		}
	}
	if second := secondDocument(text); second > 0 {
		return nil, fmt.Errorf("%s line %d: begins a second YAML document; remove that line", name, second)
	}
	return f.allWarnings(), nil
}

// secondDocument returns the line where it begins, or 0. The parser would leave it unread.
func secondDocument(text string) int {
	number, marker, hasContent := 0, 0, false
	for line := range strings.Lines(text) {
		number++
		content := strings.TrimSpace(line)
		switch {
		case strings.HasPrefix(line, "---") || strings.HasPrefix(line, "..."):
			if hasContent {
				marker = number
			}
		case content == "" || content[0] == '#' || line[0] == '%':
		case marker > 0:
			return marker
		default:
			hasContent = true
		}
	}
	return 0
}

func (f *file) value(node *yaml.Node) Value {
	f.values++
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	return Value{node, f}
}

// Warn notes that the value is not used as it was meant.
func (v Value) Warn(format string, args ...any) { v.file.warn(v.node.Line, format, args...) }

// Err puts the value's place before an error, which may be nil.
func (v Value) Err(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s line %d: %w", v.file.name, v.node.Line, err)
}

func (v Value) isNull() bool { return v.node.Kind == yaml.ScalarNode && v.node.ShortTag() == "!!null" }

func (v Value) checkSize() error {
	if v.file.values > maxValues {
		return v.Err(fmt.Errorf("the file has more than the limit of %d values; check its YAML aliases", maxValues))
	}
	return nil
}

// Text returns a single value as it was written, and "" for a null.
func (v Value) Text() (string, error) {
	switch {
	case v.node.Kind != yaml.ScalarNode:
		return "", v.Err(errors.New("expected one value, and not a list or a map"))
	case v.isNull():
		return "", nil
	}
	return strings.TrimSpace(v.node.Value), nil
}

// Items returns those of a list. A null has none, and any other value is its own only item.
func (v Value) Items() ([]Value, error) {
	if v.isNull() {
		return nil, nil
	}
	if v.node.Kind != yaml.SequenceNode {
		return []Value{v}, nil
	}
	var items []Value
	for _, node := range v.node.Content {
		items = append(items, v.file.value(node))
	}
	return items, v.checkSize()
}

// Pairs returns the entries of a map, and those that it merges in with "<<". A null has none.
func (v Value) Pairs() ([]Pair, error) { return v.pairs(0) }

func (v Value) pairs(depth int) (pairs []Pair, err error) {
	switch {
	case v.isNull():
		return nil, nil
	case v.node.Kind != yaml.MappingNode:
		return nil, v.Err(errors.New(`expected indented lines of the form "name: value"`))
	case depth > maxMergedDepth:
		return nil, v.Err(fmt.Errorf("merges maps more than %d deep; check its YAML aliases", maxMergedDepth))
	}
	var merged []Value
	has := map[string]bool{}
	for nodes := range slices.Chunk(v.node.Content, 2) {
		p := Pair{v.file.value(nodes[0]), v.file.value(nodes[1])}
		if p.Key.node.Tag != "!!merge" {
			pairs, has[p.Key.node.Value] = append(pairs, p), true
			continue
		}
		more, err := p.Value.Items()
		if err != nil {
			return nil, err
		}
		merged = append(merged, more...)
	}
	for _, other := range merged {
		more, err := other.pairs(depth + 1)
		if err != nil {
			return nil, err
		}
		for _, p := range more {
			if !has[p.Key.node.Value] {
				pairs, has[p.Key.node.Value] = append(pairs, p), true
			}
		}
	}
	return pairs, v.checkSize()
}

// Fields maps the keys of a map, in lower case, to what reads their values.
type Fields map[string]func(Value) error

// Read reads a map whose keys are in any letter case, and warns of unknown ones.
func (fields Fields) Read(v Value) error {
	pairs, err := v.Pairs()
	if err != nil {
		return err
	}
	for _, p := range pairs {
		key, err := p.Key.Text()
		if err != nil {
			return err
		}
		read := fields[strings.ToLower(key)]
		if read == nil {
			p.Key.Warn("%.60q is not known here, and has no effect; check its spelling and indentation", key)
			continue
		}
		if err := read(p.Value); err != nil {
			return err
		}
	}
	return nil
}

// One returns a field that sets *to from a single value.
func One[T any](to *T, parse func(string) (T, error)) func(Value) error {
	return func(v Value) error {
		text, err := v.Text()
		if err != nil {
			return err
		}
		return v.Err(ParseOptional(text, to, parse))
	}
}

// Many returns a field that adds to *to from a value or a list of them.
func Many[T any](to *[]T, parse func(string) ([]T, error)) func(Value) error {
	return func(v Value) error {
		items, err := v.Items()
		if err != nil {
			return err
		}
		for _, item := range items {
			var some []T
			if err := One(&some, parse)(item); err != nil {
				return err
			}
			*to = append(*to, some...)
			v.file.values += len(some)
			if err := v.checkSize(); err != nil {
				return err
			}
		}
		return nil
	}
}
