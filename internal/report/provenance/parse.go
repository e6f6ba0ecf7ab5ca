package provenance

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/file/textfile"
)

// maxManifest is room for about half a million files and incidents. Package json bounds nesting at 10,000.
const maxManifest = 128 << 20

var errNoManifest = errors.New("it is not a manifest; 'leakscope report manifest' writes one")

// Parse reads a manifest. Of several in one file, it returns that of the given data set.
func Parse(r io.Reader, dataset string) (*Manifest, error) {
	text, err := io.ReadAll(io.LimitReader(textfile.NewReader(r), maxManifest+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxManifest {
		return nil, fmt.Errorf("it is larger than the limit of %d MiB", maxManifest>>20)
	}
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte("[")) {
		text, err = choose(text, dataset)
		if err != nil {
			return nil, err
		}
	}
	// A later format may give a field another type. Unmarshal still fills in the version.
	var m Manifest
	err = json.Unmarshal(text, &m)
	switch {
	case m.Format > manifestVersion:
		return nil, fmt.Errorf("it has format %d, but this leakscope reads up to %d; use a newer leakscope", m.Format, manifestVersion)
	case len(bytes.TrimSpace(text)) == 0:
		return nil, errors.New("it is empty")
	case err != nil:
		return nil, locate(text, err)
	case m.Format < 1 || m.Result.Digest == "":
		return nil, errNoManifest
	}
	return &m, m.validate()
}

func choose(text []byte, dataset string) ([]byte, error) {
	var several []json.RawMessage
	if err := json.Unmarshal(text, &several); err != nil {
		return nil, locate(text, err)
	}
	var names []string
	for _, one := range several {
		var m struct {
			Format  int `json:"manifest_version"`
			Dataset string
		}
		if json.Unmarshal(one, &m) != nil || m.Format < 1 {
			return nil, errNoManifest
		}
		if m.Dataset == dataset {
			return one, nil
		}
		names = append(names, m.Dataset)
	}
	if len(names) == 0 {
		return nil, errNoManifest
	}
	return nil, fmt.Errorf("it describes the data sets %.200q; choose one with --dataset", names[:min(len(names), 4)])
}

func locate(text []byte, err error) error {
	var offset int64
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		offset = syntax.Offset
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		offset, err = wrong.Offset, fmt.Errorf("%s cannot be a JSON %.40s", wrong.Field, wrong.Value)
	}
	line := 1 + bytes.Count(text[:min(int(offset), len(text))], []byte("\n"))
	return fmt.Errorf("line %d: %w; it is damaged, or not a manifest", line, err)
}

// settingKey matches the keys that a manifest may set. None names a file or an address.
var settingKey = regexp.MustCompile(`^(no_detect|only_mine|validation\.(aspa_procedure|rov_origin|neighbors|policy|drop_expired)|` +
	`detect\.(reopen|settle|history|medium|high|watch|ignore|weights\.[a-z0-9_]+))$`)

// validate refuses what would make the commands of someone else's manifest do more than repeat a run.
func (m *Manifest) validate() error {
	settings, files, words := []Settings{m.Scoring.Settings}, slices.Clone(m.Scoring.Files), slices.Clone(m.Report)
	for _, a := range m.Analyses {
		settings, words = append(settings, a.Settings), append(words, a.Source)
		files = append(append(files, a.Context...), a.Inputs...)
	}
	for _, s := range settings {
		for key, value := range s {
			var compact bytes.Buffer
			if !settingKey.MatchString(key) || json.Compact(&compact, value) != nil {
				return fmt.Errorf("%.60q is not a setting of a manifest", key)
			}
			s[key] = compact.Bytes()
		}
	}
	for _, f := range files {
		if !knownRole(f.Role) || !filepath.IsLocal(f.pathName()) {
			return fmt.Errorf("%.40q %.80q is not a file that a manifest can name", f.Role, f.pathName())
		}
	}
	for _, word := range words {
		if strings.ContainsFunc(word, unicode.IsControl) {
			return fmt.Errorf("%.80q has a control character", word)
		}
	}
	for _, arg := range m.Report {
		flag, _, _ := strings.Cut(arg, "=")
		if strings.HasPrefix(arg, "-") && (!strings.HasPrefix(arg, "--") || !IsReportArgument(flag[2:])) || arg == "run" {
			return fmt.Errorf("%.80q is not an argument that a manifest can give to a report", arg)
		}
	}
	return nil
}

// isAnalysisRole reports whether analyze has the flag.
func isAnalysisRole(role string) bool {
	return role == contextdata.RoleSLURM || role == contextdata.RoleOverride ||
		slices.ContainsFunc(contextdata.Kinds, func(k *contextdata.Kind) bool { return k.Flag() == role })
}

// isList reports whether files of a role are lists whose content is among the settings.
func isList(role string) bool { return role == contextdata.RoleWatch || role == contextdata.RoleIgnore }

// IsArgumentFile reports whether a flag of one kind of report, such as --propose, may name a file.
func IsArgumentFile(flag string) bool {
	return flag == "propose" || flag == "adopt" || flag == "verify"
}

func knownRole(role string) bool {
	return role == contextdata.RoleInput || isAnalysisRole(role) || isList(role) || IsArgumentFile(role)
}

// IsReportArgument reports whether a flag belongs in [Manifest.Report]. Those that
// name places on this machine do not, nor do the files that [Scoring] has.
func IsReportArgument(flag string) bool {
	local := []string{"store", "dataset", "config", "output", "manifest", "quiet", "cpu-profile", "check", "commands", "contacts"}
	return !slices.Contains(local, flag) && !isAnalysisRole(flag) && !isList(flag)
}
