package provenance

import (
	"cmp"
	"encoding"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/verify"
)

// Settings has values by their keys in the configuration, such as "detect.high".
type Settings map[string]json.RawMessage

const (
	weightPrefix = "detect.weights."
	dropExpired  = "validation.drop_expired"
	// These two are no keys of the configuration.
	noDetect = "no_detect"
	onlyMine = "only_mine"
)

func set[T any](s Settings, key string, value T) {
	s[key], _ = json.Marshal(value) // Settings that were accepted can be written.
}

// runSettings is the column settings of the view runs.
type runSettings struct {
	Validation verify.Config  `json:"validation"`
	Detection  *detect.Config `json:"detection"`
	OnlyMine   bool           `json:"only_mine"`
}

// analysisSettings returns none if the run recorded none.
func analysisSettings(stored string) Settings {
	var run runSettings
	if json.Unmarshal([]byte(stored), &run) != nil {
		return Settings{}
	}
	return run.settings()
}

func (run runSettings) settings() Settings {
	s := Settings{}
	set(s, "validation.aspa_procedure", run.Validation.ASPAProcedure)
	set(s, "validation.rov_origin", run.Validation.ROVOrigin)
	if len(run.Validation.Neighbors) > 0 {
		set(s, "validation.neighbors", run.Validation.Neighbors)
	}
	if len(run.Validation.Policy) > 0 {
		set(s, "validation.policy", run.Validation.Policy)
	}
	if run.OnlyMine {
		set(s, onlyMine, true)
	}
	if run.Detection == nil {
		set(s, noDetect, true)
	} else {
		s.addObserving(*run.Detection)
	}
	return s
}

func (s Settings) addObserving(c detect.Config) {
	c = c.Observing()
	set(s, "detect.reopen", c.Reopen.String())
	set(s, "detect.settle", c.Settle.String())
	set(s, "detect.history", c.History.String())
	if !c.Watch.IsEmpty() || len(c.Watch.Scrubbers) > 0 {
		s["detect.watch"] = asInConfig(reflect.ValueOf(c.Watch))
	}
}

func scoringSettings(c detect.Config) Settings {
	s := Settings{}
	s.addObserving(c)
	defaults := detect.DefaultConfig()
	set(s, "detect.medium", cmp.Or(c.Medium, defaults.Medium))
	set(s, "detect.high", cmp.Or(c.High, defaults.High))
	weights := detect.DefaultWeights()
	maps.Copy(weights, c.Weights)
	for tag, weight := range weights {
		set(s, weightPrefix+tag, weight)
	}
	if len(c.Ignore) > 0 {
		s["detect.ignore"] = asInConfig(reflect.ValueOf(c.Ignore))
	}
	return s
}

// asInConfig writes a watch or ignore list as a configuration has it. It leaves out
// what is not set, and what is only for people or for alerts.
func asInConfig(v reflect.Value) (text json.RawMessage) {
	_, plain := v.Interface().(encoding.TextMarshaler)
	switch {
	case v.Kind() == reflect.Slice && !plain:
		items := make([]json.RawMessage, v.Len())
		for i := range items {
			items[i] = asInConfig(v.Index(i))
		}
		text, _ = json.Marshal(items)
	case v.Kind() == reflect.Struct && !plain:
		fields := map[string]json.RawMessage{}
		for field, value := range v.Fields() {
			empty := value.IsZero() || value.Kind() == reflect.Slice && value.Len() == 0
			if field.IsExported() && !empty && field.Tag.Get("json") != "-" && field.Name != "Reason" && field.Name != "Note" {
				fields[strings.ToLower(field.Name)] = asInConfig(value)
			}
		}
		text, _ = json.Marshal(fields)
	default:
		text, _ = json.Marshal(v.Interface())
	}
	return text
}

// defaultSettings has those of analysis and of scoring.
func defaultSettings() Settings {
	s := scoringSettings(detect.Config{})
	maps.Copy(s, runSettings{Detection: new(detect.Config)}.settings())
	return s
}

// changed returns the settings that differ from this version's defaults.
func (s Settings) changed() Settings {
	defaults, changed := defaultSettings(), Settings{}
	for key, value := range s {
		if string(value) != string(defaults[key]) {
			changed[key] = value
		}
	}
	return changed
}

// weighs reports whether a setting is a weight or a threshold.
func weighs(key string) bool {
	return strings.HasPrefix(key, weightPrefix) || key == "detect.medium" || key == "detect.high"
}

// withScoring adds the settings that only scores depend on. Given those, analyze scores the view incidents as the report is scored.
func (s Settings) withScoring(scoring Settings) Settings {
	both := Settings{}
	maps.Copy(both, s)
	for key, value := range scoring {
		if weighs(key) || key == "detect.ignore" {
			both[key] = value
		}
	}
	return both
}

// weighingUnlike returns the weights and thresholds that have another value in other.
func (s Settings) weighingUnlike(other Settings) Settings {
	unlike := Settings{}
	for key, value := range s {
		if weighs(key) && string(value) != string(other[key]) {
			unlike[key] = value
		}
	}
	return unlike
}

// split parts the weights from the rest.
func (s Settings) split() (weights, others Settings) {
	weights, others = Settings{}, Settings{}
	for key, value := range s {
		if tag, is := strings.CutPrefix(key, weightPrefix); is {
			weights[tag] = value
		} else {
			others[key] = value
		}
	}
	return weights, others
}

func (s Settings) keys() []string { return slices.Sorted(maps.Keys(s)) }

func (s Settings) hash() string {
	var lines []string
	for _, key := range s.keys() {
		lines = append(lines, key+" "+string(s[key]))
	}
	return hashLines(lines)
}

// show gives a value to people. A list is known by its hash.
func (s Settings) show(key string) string {
	value := string(s[key])
	switch {
	case value == "":
		return "not set"
	case value[0] == '[' || value[0] == '{':
		return fmt.Sprintf("list %.12s", hashLines([]string{value}))
	}
	return strings.Trim(value, `"`)
}
