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
	dateTime   = `\bDateTime\b(?:\((` + quotedText + `)\))?`
)

var (
	enumType     = regexp.MustCompile(`\bEnum(?:8|16)\((?:` + quotedText + `|[^')])*\)`)
	dateTimeType = regexp.MustCompile(dateTime)
	// A DateTime64 cannot be LowCardinality.
	fewTimesType = regexp.MustCompile(`LowCardinality\((Nullable\(` + dateTime + `\)|` + dateTime + `)\)`)
)

// arrowType returns the type that Arrow shows as Parquet shows t. ClickHouse
// would write a DateTime and an enum to Arrow as bare numbers.
func arrowType(t string) string {
	t = fewTimesType.ReplaceAllString(enumType.ReplaceAllString(t, "String"), "$1")
	return dateTimeType.ReplaceAllStringFunc(t, func(old string) string {
		return "DateTime64(3, " + cmp.Or(dateTimeType.FindStringSubmatch(old)[1], "'UTC'") + ")"
	})
}

// forArrow returns the statement's SQL with its columns cast by [arrowType].
func (st Statement) forArrow(ctx context.Context, s *store.Store) string {
	// The line ends keep a comment from hiding a bracket.
	inner := "(\n" + withoutTerminator(st.SQL) + "\n)"
	columns, err := store.Select[struct{ Name, Type string }](ctx, s, "DESCRIBE "+inner, st.Params)
	if err != nil {
		return st.SQL // It is no SELECT, or running it gives the error in the user's own terms.
	}
	var casts []string
	for _, c := range columns {
		if wanted := arrowType(c.Type); wanted != c.Type {
			name := "`" + strings.NewReplacer(`\`, `\\`, "`", "\\`").Replace(c.Name) + "`"
			casts = append(casts, fmt.Sprintf("CAST(%s AS %s) AS %[1]s", name, wanted))
		}
	}
	if casts == nil {
		return st.SQL
	}
	return "SELECT * REPLACE (" + strings.Join(casts, ", ") + ") FROM " + inner
}

// withoutTerminator takes off a final semicolon, and any comment after it.
func withoutTerminator(sql string) string {
	return sql[:len(strings.TrimRight(blankComments(sql), "; \t\r\n"))]
}
