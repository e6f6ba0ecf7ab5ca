package query

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/file/textfile"
)

// maxSQL is ClickHouse's own limit on a statement.
const maxSQL = 256 << 10

// Request is what the user asked for.
type Request struct {
	// Text is SQL or the name of a recipe.
	Text string
	// Params are of the form NAME=VALUE.
	Params  []string
	Dataset string
	// From and To may be zero.
	From, To time.Time
}

// Statement is a request that is ready to run.
type Statement struct {
	SQL    string
	Params store.Params
	// Format is that of the SQL's own FORMAT clause, which has been cut off, or "".
	Format string
	// Recipe says that SQL is a recipe's, and so reads only the chosen data set.
	Recipe bool
	// RFC3339 makes text formats write 2008-02-24T18:47:57Z, and not 2008-02-24 18:47:57.
	RFC3339 bool
}

var (
	oneWord      = regexp.MustCompile(`^[A-Za-z][\w-]*$`)
	fileName     = regexp.MustCompile(`(?i)^\S+\.sql$`)
	formatClause = regexp.MustCompile(`(?i)\sFORMAT\s+([a-z]\w*)[\s;]*$`)
	// quotedOrComment matches quoted text too, so that the -- in '--' is not taken for a comment.
	quotedOrComment = regexp.MustCompile(`(?s)'(\\.|[^'\\])*'|"(\\.|[^"\\])*"|\x60[^\x60]*\x60|--[^\n]*|/\*.*?\*/`)
)

// ReadSQL reads a statement from a file as an editor saves it.
func ReadSQL(r io.Reader) (string, error) {
	sql, err := io.ReadAll(io.LimitReader(textfile.NewReader(r), maxSQL+1))
	if len(sql) > maxSQL {
		return "", fmt.Errorf("the statement is longer than the limit of %d KiB", maxSQL>>10)
	}
	return string(sql), err
}

// Prepare checks the request. Every error is a mistake in what the user typed.
func (r Request) Prepare() (Statement, error) {
	st := Statement{SQL: strings.TrimSpace(r.Text), Params: store.Params{"dataset": r.Dataset, "from": r.From, "to": r.To}}
	if r.To.IsZero() {
		st.Params["to"] = time.Unix(math.MaxUint32, 0)
	} else if r.To.Before(r.From) {
		return st, errors.New("--to is before --from")
	}
	given, err := r.parseParams()
	switch {
	case err != nil:
		return st, err
	case st.SQL == "":
		return st, errors.New("the statement is empty")
	case fileName.MatchString(st.SQL):
		return st, fmt.Errorf("to run the SQL in a file, write: leakscope query - < %s", st.SQL)
	case oneWord.MatchString(st.SQL):
		recipe, err := findRecipe(st.SQL)
		if err != nil {
			return st, err
		}
		st.SQL, st.Recipe = recipe.SQL, true
		return st, recipe.bind(st.Params, given)
	}

	for flag, t := range map[string]time.Time{"from": r.From, "to": r.To} {
		if !t.IsZero() && st.placeholderType(flag) == "" {
			return st, fmt.Errorf("--%[1]s has no effect on this SQL; compare time with {%[1]s:DateTime} in it", flag)
		}
	}
	for name, text := range given {
		st.Params[name] = text
		if strings.HasPrefix(st.placeholderType(name), "Array") {
			st.Params[name] = store.Literal(text)
		}
	}
	st.SQL, st.Format = cutFormat(st.SQL)
	return st, nil
}

// blankComments turns comments into spaces of the same length, so positions still match those in sql.
func blankComments(sql string) string {
	return quotedOrComment.ReplaceAllStringFunc(sql, func(s string) string {
		if s[0] == '-' || s[0] == '/' {
			return strings.Repeat(" ", len(s))
		}
		return s
	})
}

// cutFormat splits a FORMAT clause off the end of sql, if it has one.
func cutFormat(sql string) (rest, format string) {
	m := formatClause.FindStringSubmatch(blankComments(sql))
	// In "ORDER BY format DESC", format is a column.
	if m == nil || strings.EqualFold(m[1], "asc") || strings.EqualFold(m[1], "desc") {
		return sql, ""
	}
	// The space that the clause starts with may be the end of a comment.
	return strings.TrimSpace(sql[:len(sql)-len(m[0])+1]), m[1]
}

func (r Request) parseParams() (map[string]string, error) {
	given := map[string]string{}
	for _, pair := range r.Params {
		name, value, ok := strings.Cut(pair, "=")
		if !ok {
			return nil, fmt.Errorf("--param %.60q is not NAME=VALUE", pair)
		}
		given[name] = value
	}
	return given, nil
}

// placeholderType returns the type that the SQL gives a parameter in {NAME:TYPE}, or "".
func (st Statement) placeholderType(name string) string {
	quoted := regexp.QuoteMeta(strings.ToValidUTF8(name, ""))
	placeholder := regexp.MustCompile(`\{\s*` + quoted + `\s*:\s*(\w+)`)
	if m := placeholder.FindStringSubmatch(st.SQL); m != nil {
		return m[1]
	}
	return ""
}
