package query

import (
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/netip"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/text/tabular"
	"github.com/leakscope/leakscope/queries"
	"github.com/leakscope/leakscope/rib"
)

// Recipe is a ready-made query.
type Recipe struct {
	Name, Summary, SQL string
	Params             []Param
}

// Param is a parameter of a recipe. It is required if Default is "".
type Param struct {
	Name, Kind, Default, Help string
}

// paramLine matches "-- param NAME (KIND) = DEFAULT: HELP".
var paramLine = regexp.MustCompile(`(?m)^-- param (\w+)(?: \((\w+)\))?(?: = (\S+?))?(?:: (.*))?$`)

// Recipes returns all recipes, by name.
func Recipes() []Recipe {
	files, _ := fs.Glob(queries.FS(), "recipes/*.sql") // The pattern is well formed.
	recipes := make([]Recipe, len(files))
	for i, file := range files {
		file = strings.TrimSuffix(file, ".sql")
		r := Recipe{Name: path.Base(file), SQL: queries.Get(file)}
		r.Summary, _, _ = strings.Cut(strings.TrimPrefix(r.SQL, "-- "), "\n")
		for _, m := range paramLine.FindAllStringSubmatch(r.SQL, -1) {
			r.Params = append(r.Params, Param{Name: m[1], Kind: m[2], Default: m[3], Help: m[4]})
		}
		recipes[i] = r
	}
	return recipes
}

// findRecipe ignores letter case and takes "-" and "_" as the same.
func findRecipe(name string) (Recipe, error) {
	var names []string
	for _, r := range Recipes() {
		if strings.EqualFold(r.Name, strings.ReplaceAll(name, "_", "-")) {
			return r, nil
		}
		names = append(names, r.Name)
	}
	return Recipe{}, fmt.Errorf("%.60q is neither SQL nor a recipe; the recipes are %s", name, strings.Join(names, ", "))
}

// ListRecipes writes a row for each recipe.
func ListRecipes(w io.Writer, format tabular.Format) error {
	out := tabular.NewWriter(w, format, "recipe", "parameters", "answers")
	for _, r := range Recipes() {
		if err := out.Row(r.Name, r.usage(), r.Summary); err != nil {
			return err
		}
	}
	return out.Close()
}

func (r Recipe) usage() []string {
	words := []string{}
	for _, p := range r.Params {
		if p.Default == "" {
			words = append(words, p.Name)
		} else {
			words = append(words, "["+p.Name+"="+p.Default+"]")
		}
	}
	return words
}

// bind checks the given values, fills in defaults and adds all to params.
func (r Recipe) bind(params store.Params, given map[string]string) error {
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if !slices.ContainsFunc(r.Params, func(p Param) bool { return p.Name == name }) {
			return fmt.Errorf("%s has no parameter %.40q; it takes %s", r.Name, name, strings.Join(append(r.usage(), "--from", "--to"), " "))
		}
	}
	for _, p := range r.Params {
		text, ok := given[p.Name]
		if !ok {
			text = p.Default
			if text == "" {
				return fmt.Errorf("%s needs --param %s=VALUE (%s)", r.Name, p.Name, p.Help)
			}
		}
		value, err := p.normalise(strings.TrimSpace(text))
		if err != nil {
			return fmt.Errorf("--param %s: %w", p.Name, err)
		}
		params[p.Name] = value
	}
	return nil
}

// normalise writes a value as the store does, so that equal things compare equal.
func (p Param) normalise(text string) (string, error) {
	switch p.Kind {
	case "prefix":
		prefix, err := netip.ParsePrefix(text)
		if err != nil {
			return "", fmt.Errorf("%.60q is not a prefix such as 192.0.2.0/24", text)
		}
		if prefix != prefix.Masked() {
			return "", fmt.Errorf("%s has host bits set; did you mean %s?", prefix, prefix.Masked())
		}
		return prefix.String(), nil
	case "as":
		as, err := rib.ParseASN(text)
		return fmt.Sprint(as), err
	case "number":
		// ClickHouse would let a number that is too large wrap around.
		if _, err := strconv.ParseUint(text, 10, 32); err != nil {
			return "", fmt.Errorf("%.40q is not a whole number from 0 to 4294967295", text)
		}
	}
	return text, nil
}
