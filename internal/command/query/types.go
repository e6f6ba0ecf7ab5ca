package query

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/leakscope/leakscope/analytics/store"
)

const (
	quotedText = `'(?:[^'\\]|\\.)*'`
	dateTime   = `\bDateTime\b(?:\(` + quotedText + `\))?`
)

var (
	// typeWord matches a tuple's field names too, with their space, so that none is taken for a type.
	typeWord = regexp.MustCompile(`\bEnum(?:8|16)\((?:` + quotedText + `|[^')])*\)|\x60(?:[^\x60\\]|\\.)*\x60|\w+ |` + dateTime + `|` + quotedText + `|\w+`)
	// A DateTime64 cannot be LowCardinality.
	fewTimesType = regexp.MustCompile(`LowCardinality\((Nullable\(` + dateTime + `\)|` + dateTime + `)\)`)
	// needsSpelling matches the types that would arrive as bytes, as a bare number or not at all.
	needsSpelling = regexp.MustCompile(`^(Enum(8|16)\(|(IPv[46]|UUID|Nothing|U?Int(128|256))$)`)
	textType      = regexp.MustCompile(`^(Array\()?(LowCardinality\(|Nullable\()*String\)*$`)
	// settingsClause matches the SETTINGS at the end of a statement.
	settingsClause = regexp.MustCompile(`(?is)\sSETTINGS\s+\w+\s*=(?:` + quotedText + `|[^'()])*$`)
)

// portableType returns the type to which a column must be cast for pandas and
// DuckDB to read what ClickHouse shows. Without it, Arrow would have a DateTime
// as a number, and Parquet an enum or an IPv6 address as bytes.
func portableType(t string) string {
	return typeWord.ReplaceAllStringFunc(fewTimesType.ReplaceAllString(t, "$1"), func(word string) string {
		switch {
		case word == "Date":
			return "Date32"
		case word == "DateTime" || strings.HasPrefix(word, "DateTime("):
			return "DateTime64(3, " + cmp.Or(strings.Trim(strings.TrimPrefix(word, "DateTime"), "()"), "'UTC'") + ")"
		case needsSpelling.MatchString(word):
			return "String"
		}
		return word
	})
}

// portableColumn returns the expression that exports a column. Text is made valid
// UTF-8, since readers refuse a whole file for one stray byte in a file's name.
func portableColumn(name, columnType string, keepBytes bool) string {
	text := textType.FindStringSubmatch(columnType)
	switch wanted := portableType(columnType); {
	case wanted != columnType:
		return fmt.Sprintf("CAST(%s AS %s)", name, wanted)
	case text == nil || keepBytes:
		return name
	case text[1] != "":
		return "arrayMap(toValidUTF8, " + name + ")"
	default:
		return "toValidUTF8(" + name + ")"
	}
}

// portable returns the statement's SQL with each column as [portableColumn] has it.
func (st Statement) portable(ctx context.Context, s *store.Store) string {
	sql := withoutTerminator(st.SQL)
	// The line ends keep a comment from hiding a bracket.
	inner := "(\n" + sql + "\n)"
	columns, err := store.Select[struct{ Name, Type string }](ctx, s, "DESCRIBE "+inner, st.Params)
	if err != nil {
		return st.SQL // It is no SELECT, or running it gives the error in the user's own terms.
	}
	// Only the outermost query's settings reach the file, as its compression must.
	settings := settingsClause.FindString(blankComments(sql))
	keepBytes := strings.Contains(settings, "_string_as_string")
	var changed []string
	seen := map[string]bool{}
	for _, c := range columns {
		name := "`" + strings.NewReplacer(`\`, `\\`, "`", "\\`").Replace(c.Name) + "`"
		if column := portableColumn(name, c.Type, keepBytes); column != name && !seen[name] {
			changed = append(changed, column+" AS "+name)
		}
		seen[name] = true
	}
	if changed == nil {
		return st.SQL
	}
	return "SELECT * REPLACE (" + strings.Join(changed, ", ") + ") FROM " + inner + settings
}

// withoutTerminator takes off a final semicolon, and any comment after it.
func withoutTerminator(sql string) string {
	return sql[:len(strings.TrimRight(blankComments(sql), "; \t\r\n"))]
}
