package query

import (
	"slices"
	"strings"
	"testing"
)

func TestPrepareRefusesWhatWouldMislead(t *testing.T) {
	for want, r := range map[string]Request{
		"is empty":                     {Text: " \n"},
		"neither SQL nor a recipe":     {Text: "prefix-histroy"},
		"needs --param prefix=":        {Text: "prefix-history"},
		"did you mean 192.0.2.0/24?":   {Text: "prefix-history", Params: []string{"prefix=192.0.2.1/24"}},
		`has no parameter "prefixes"`:  {Text: "prefix-history", Params: []string{"prefixes=192.0.2.0/24"}},
		"query - < mine.sql":           {Text: "mine.sql"},
		"is not NAME=VALUE":            {Text: "SELECT 1", Params: []string{"x"}},
		"is not a whole number from 0": {Text: "update-rate", Params: []string{"minutes=4294967296"}},
	} {
		if _, err := r.Prepare(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gave %v, want %q", r, err, want)
		}
	}
}

func TestPrepareWritesValuesAsTheStoreDoes(t *testing.T) {
	st, err := Request{Text: "Propagation", Params: []string{"prefix=2001:0DB8::/32", "as=AS1.10"}}.Prepare()
	if err != nil || st.Params["prefix"] != "2001:db8::/32" || st.Params["as"] != "65546" {
		t.Errorf("got %v, %v", st.Params, err)
	}
}

func TestOnlyARealFormatClauseIsCutOff(t *testing.T) {
	for sql, want := range map[string][2]string{
		"SELECT 1 FORMAT CSV;":                 {"SELECT 1", "CSV"},
		"SELECT '--' FORMAT CSV -- it's short": {"SELECT '--'", "CSV"},
		"SELECT 1 /* a */ FORMAT TSV /* b */":  {"SELECT 1 /* a */", "TSV"},
		"SELECT 1 -- in the format below":      {"SELECT 1 -- in the format below", ""},
		"SELECT format ORDER BY format DESC":   {"SELECT format ORDER BY format DESC", ""},
	} {
		if st, err := (Request{Text: sql}).Prepare(); err != nil || [2]string{st.SQL, st.Format} != want {
			t.Errorf("%s: got %q and %q, %v", sql, st.SQL, st.Format, err)
		}
	}
}

func TestEveryPlaceholderOfARecipeIsDeclared(t *testing.T) {
	for _, r := range Recipes() {
		sql := r.SQL
		for _, p := range r.Params {
			if !slices.Contains([]string{"prefix", "as", "number"}, p.Kind) {
				t.Errorf("%s gives %s the kind %q", r.Name, p.Name, p.Kind)
			}
		}
		for _, p := range append(r.Params, Param{Name: "dataset"}, Param{Name: "from"}, Param{Name: "to"}) {
			sql = strings.ReplaceAll(sql, "{"+p.Name+":", "")
		}
		if _, rest, found := strings.Cut(sql, "{"); found && oneWord.MatchString(strings.Split(rest, ":")[0]) {
			t.Errorf("%s does not declare {%.20s", r.Name, rest)
		}
	}
}

func FuzzPrepare(f *testing.F) {
	f.Add("SELECT {a:Array(String)} FORMAT CSV;", "a=['x']")
	f.Add("propagation", "as=1")
	f.Fuzz(func(t *testing.T, text, param string) {
		if st, err := (Request{Text: text, Params: []string{param}}).Prepare(); err == nil && st.SQL == "" {
			t.Errorf("%q became nothing", text)
		}
	})
}
