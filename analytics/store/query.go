package store

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/leakscope/leakscope/analytics/store/internal/backend"
	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/internal/chdb/native"
	"github.com/leakscope/leakscope/queries"
)

// QueryOption changes how [Store.Query] runs a statement.
type QueryOption interface {
	apply(*backend.Statement)
}

type queryOption func(*backend.Statement)

func (o queryOption) apply(st *backend.Statement) { o(st) }

// Writable lets the statement change the store.
func Writable() QueryOption {
	return queryOption(func(st *backend.Statement) {
		delete(st.Settings, "readonly")
		st.Once = true
	})
}

// Within hides the rows of every other data set from the statement.
func Within(dataset string) QueryOption {
	return queryOption(func(st *backend.Statement) {
		filter := escaper.Replace("dataset = '" + escaper.Replace(dataset) + "'")
		var filters []string
		for _, view := range [...]string{"verdicts", "peer_events", "observations", "incidents", "inputs", "runs", "contexts", "checkpoints", "committed_routes"} {
			filters = append(filters, fmt.Sprintf("'%s.%s':'%s'", st.Database, view, filter))
		}
		st.Settings["additional_table_filters"] = "{" + strings.Join(filters, ",") + "}"
	})
}

// RFC3339 makes text formats write times in UTC and say so: 2008-02-24T18:47:57Z.
func RFC3339() QueryOption {
	return queryOption(func(st *backend.Statement) { st.Settings["date_time_output_format"] = "iso" })
}

// ErrTooManyRows reports a result beyond the bound of [AtMost].
var ErrTooManyRows = errors.New("the result has too many rows")

// AtMost makes the statement fail with [ErrTooManyRows] if its result has more.
// Zero is no bound.
func AtMost(rows int) QueryOption {
	return queryOption(func(st *backend.Statement) { st.Settings["max_result_rows"] = strconv.Itoa(rows) })
}

// Query runs one statement, which may not change anything, and streams its
// result to w in a format of ClickHouse's, such as JSONEachRow or Parquet.
func (s *Store) Query(ctx context.Context, sql string, params Params, format string, w io.Writer, options ...QueryOption) error {
	st, err := s.statement(sql, params, format)
	if err != nil {
		return err
	}
	// Level 2 forbids writing but, unlike level 1, allows a SETTINGS clause.
	st.Settings["readonly"] = "2"
	// A server would otherwise go on with a query that nobody waits for.
	st.Settings["cancel_http_readonly_queries_on_client_close"] = "1"
	for _, option := range options {
		option.apply(&st)
	}
	err = s.conn.Query(ctx, st, w)
	if err != nil && strings.Contains(err.Error(), "Limit for result exceeded") {
		return fmt.Errorf("%w: %w", ErrTooManyRows, err)
	}
	return err
}

// Exec runs one statement that may change the store, and discards its result.
func (s *Store) Exec(ctx context.Context, sql string, params Params) error {
	return s.Query(ctx, sql, params, "Null", io.Discard, Writable())
}

// Select runs a query and decodes each row into a T as [json.Unmarshal] would
// an object with the columns' names. A DateTime decodes into a [time.Time].
func Select[T any](ctx context.Context, s *Store, sql string, params Params) ([]T, error) {
	var rows []T
	err := againAfterDamage(func() error {
		rows = nil
		return Each(ctx, s, sql, params, func(row T) error {
			rows = append(rows, row)
			return nil
		})
	})
	return rows, err
}

// againAfterDamage repeats a query that met a damaged part after its first rows.
// The connection cannot, since it has passed those on.
func againAfterDamage(query func() error) error {
	if err := query(); !errors.Is(err, chdb.ErrDamaged) {
		return err
	}
	return query()
}

// Each is [Select] for results of any size. It calls use for one row at a time,
// and stops at its first error.
func Each[T any](ctx context.Context, s *Store, sql string, params Params, use func(T) error) error {
	lines := &lineWriter{use: func(line []byte) error {
		var row T
		if err := json.Unmarshal(line, &row); err != nil {
			return fmt.Errorf("reading a row into %T: %w", row, err)
		}
		return use(row)
	}}
	return s.Query(ctx, sql, params, "JSONEachRow", lines, RFC3339())
}

// Table runs a query whose columns the caller does not know. It passes their
// names to header, and then the values of each row to row, as JSON that is valid
// until row returns. A statement without a result calls neither.
func (s *Store) Table(ctx context.Context, sql string, params Params, header func([]string) error, row func([]json.RawMessage) error, options ...QueryOption) error {
	var names []string
	var values []json.RawMessage
	lines := &lineWriter{use: func(line []byte) error {
		if names == nil {
			if json.Unmarshal(line, &names) != nil {
				return errOwnFormat
			}
			return header(names)
		}
		if json.Unmarshal(line, &values) != nil || len(values) != len(names) {
			return errOwnFormat
		}
		return row(values)
	}}
	return s.Query(ctx, sql, params, "JSONCompactEachRowWithNames", lines, options...)
}

var errOwnFormat = errors.New("the statement has a FORMAT clause of its own; leave it out")

// selectOne returns the first row of one of our own queries.
func selectOne[T any](ctx context.Context, s *Store, name string, params Params) (row T, err error) {
	rows, err := Select[T](ctx, s, queries.Get(name), params)
	if len(rows) > 0 {
		row = rows[0]
	}
	return row, err
}

// usualQuerySize is safely below the most that ClickHouse parses by default.
const usualQuerySize = 200 << 10

// statement gives sql the settings that we rely on, whatever a server's defaults.
func (s *Store) statement(sql string, params Params, format string) (backend.Statement, error) {
	encoded, err := params.encode()
	st := backend.Statement{SQL: sql, Format: format, Database: s.layout.Database, Params: encoded, Settings: map[string]string{
		"session_timezone":                          "UTC",
		"output_format_json_quote_64bit_integers":   "0",
		"output_format_json_escape_forward_slashes": "0",
	}}
	if len(sql) > usualQuerySize {
		st.Settings["max_query_size"] = strconv.Itoa(len(sql) + usualQuerySize)
	}
	if strings.HasPrefix(format, "JSON") {
		st.Settings["output_format_json_validate_utf8"] = "1"
	}
	if format == native.Format {
		st.Settings["low_cardinality_allow_in_native_format"] = "1"
	}
	if s.layout.Cluster != "" {
		st.Settings["distributed_product_mode"] = "global"
	}
	return st, err
}

// lineWriter passes on each line that is not empty.
type lineWriter struct {
	use     func([]byte) error
	partial []byte
}

func (w *lineWriter) Write(b []byte) (int, error) {
	for rest := b; ; {
		line, after, complete := bytes.Cut(rest, []byte{'\n'})
		if !complete {
			w.partial = append(w.partial, line...)
			return len(b), nil
		}
		if len(w.partial) > 0 {
			line = append(w.partial, line...)
			w.partial = line[:0]
		}
		if len(line) > 0 {
			if err := w.use(line); err != nil {
				return len(b) - len(rest), err
			}
		}
		rest = after
	}
}
