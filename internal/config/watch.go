package config

import (
	"bytes"
	"fmt"
	"net/url"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"
	"go.yaml.in/yaml/v3"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/text/secret"
)

// LoadForWatch is [Load] with what `leakscope watch` adds: it follows RIS Live,
// and unless it is told not to, fetches context data and allows triage in the console.
func LoadForWatch(file string, flags map[string]*pflag.Flag) (*Config, error) {
	return loadAdjusted(file, flags, adjustForWatch)
}

func adjustForWatch(v *viper.Viper) {
	v.SetDefault(viperKey("serve.fetch_context"), true)
	// A console that is open to all must not be able to dismiss incidents.
	if !v.GetBool(viperKey("console.allow_unauthenticated")) || v.GetString(viperKey("console.token")) != "" {
		v.SetDefault(viperKey("console.triage"), true)
	}
	var follow []Follow
	err := v.UnmarshalKey(viperKey("serve.follow"), &follow, decoding)
	// An error recurs when all settings are decoded.
	if err == nil && !slices.ContainsFunc(follow, Follow.IsLive) {
		appendTo(v, "serve.follow", []string{RISLive})
	}
}

// appendTo adds to a list of settings, and leaves its other items as they were written.
func appendTo[T any](v *viper.Viper, key string, more []T) {
	var items []any
	if len(more) == 0 || v.UnmarshalKey(viperKey(key), &items, decoding) != nil {
		return
	}
	for _, item := range more {
		items = append(items, item)
	}
	v.Set(viperKey(key), items)
}

// WatchFile returns a config file with which serve does what watch does: the settings
// of [LoadForWatch] that are not defaults, with more entries in the watch list. A secret
// from the environment stays there.
func WatchFile(file string, flags map[string]*pflag.Flag, more detect.Watch) ([]byte, error) {
	var v *viper.Viper
	cfg, err := loadAdjusted(file, flags, func(loaded *viper.Viper) {
		adjustForWatch(loaded)
		v = loaded
	})
	if err != nil {
		return nil, err
	}
	appendTo(v, "detect.watch.prefixes", entriesOf(more.Prefixes))
	appendTo(v, "detect.watch.ases", entriesOf(more.ASes))
	v.Set("version", fileVersion)
	var text bytes.Buffer
	text.WriteString("# Written by leakscope watch. Use it with: leakscope serve --config FILE\n# A relative path is from the directory in which that runs.\n")
	for _, key := range leafKeys(reflect.TypeFor[Config](), "") {
		value := os.Getenv(envName(key))
		switch {
		case cfg.setBy[key] != envName(key), strings.HasPrefix(value, "env:"), strings.HasPrefix(value, "file:"):
		case typeOf(key) == reflect.TypeFor[secret.Value]():
			v.Set(viperKey(key), "env:"+envName(key))
		case slices.ContainsFunc(splitList(value), hasCredentials):
			v.Set(viperKey(key), leftOut{})
			fmt.Fprintf(&text, "# %s may hold a password and is left out; keep %s set.\n", key, envName(key))
		}
	}
	settings := v.AllSettings()
	dropLeftOut(settings)
	enc := yaml.NewEncoder(&text)
	enc.SetIndent(2)
	err = enc.Encode(settings)
	return text.Bytes(), err
}

// leftOut stands for a setting that is not to be written, since viper cannot unset one.
type leftOut struct{}

func dropLeftOut(settings map[string]any) {
	for key, value := range settings {
		switch value := value.(type) {
		case leftOut:
			delete(settings, key)
		case map[string]any:
			dropLeftOut(value)
		}
	}
}

func hasCredentials(text string) bool {
	u, err := url.Parse(text)
	return strings.Contains(text, "://") && (err != nil || u.User != nil || u.RawQuery != "")
}

func typeOf(key string) reflect.Type {
	t := reflect.TypeFor[Config]()
	for part := range strings.SplitSeq(key, ".") {
		t = fields(t)[part]
	}
	return t
}

// entriesOf writes the entries of a watch list with the keys that they are read by.
func entriesOf[T any](entries []T) (nodes []*yaml.Node) {
	for _, entry := range entries {
		nodes = append(nodes, nodeOf(reflect.ValueOf(entry)))
	}
	return nodes
}

// nodeOf writes a value on one line, without the fields that are empty.
func nodeOf(value reflect.Value) *yaml.Node {
	node := &yaml.Node{Style: yaml.FlowStyle}
	text, isText := value.Interface().(fmt.Stringer)
	switch {
	case isText:
		node.SetString(text.String())
	case value.Kind() == reflect.Slice:
		node.Kind = yaml.SequenceNode
		for _, item := range value.Seq2() {
			node.Content = append(node.Content, nodeOf(item))
		}
	case value.Kind() == reflect.Struct:
		node.Kind = yaml.MappingNode
		for field, member := range value.Fields() {
			if field.IsExported() && !member.IsZero() {
				node.Content = append(node.Content, nodeOf(reflect.ValueOf(snakeCase(field.Name))), nodeOf(member))
			}
		}
	default:
		_ = node.Encode(value.Interface()) // Strings, numbers and booleans always encode.
	}
	return node
}
