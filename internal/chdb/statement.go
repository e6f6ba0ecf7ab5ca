package chdb

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/retry"
)

// Statement is one SQL statement with its parameters and settings.
type Statement struct {
	SQL string
	// Format is ClickHouse's name for the format of the result, or of the data
	// of an insert.
	Format   string
	Database string
	// Params are the values of {name:Type}, escaped as in TabSeparated.
	Params   map[string]string
	Settings map[string]string
	// Once says that the statement may do harm if it is run again.
	Once bool
}

func (s Statement) readOnly() bool {
	return s.Settings["readonly"] != "" && s.Settings["readonly"] != "0"
}

// preamble returns the statements that prepare a fresh connection.
func (s Statement) preamble() (statements []string) {
	if s.Database != "" {
		statements = append(statements, "USE "+quote(s.Database, "`"))
	}
	var settings []string
	for name, value := range s.Settings {
		settings = append(settings, quote(name, "`")+" = "+quote(value, "'"))
	}
	if settings != nil {
		statements = append(statements, "SET "+strings.Join(settings, ", "))
	}
	return statements
}

func quote(s, delimiter string) string {
	return delimiter + strings.NewReplacer(`\`, `\\`, delimiter, `\`+delimiter, "\x00", `\0`).Replace(s) + delimiter
}

// Query runs a statement and writes its result to w. Memory does not grow with
// the result of a SELECT.
func (e *Engine) Query(ctx context.Context, s Statement, w io.Writer) error {
	if strings.ContainsRune(s.SQL, 0) {
		return &Error{"Code: 62. DB::Exception: the statement holds a NUL character. (SYNTAX_ERROR)"}
	}
	return e.session(ctx, s, func(c connHandle) error {
		a := analysis{size: 16}
		e.lib.classify(c, s.SQL, uint(len(s.SQL)), nil, 0, &a)
		switch {
		case a.statements > 1:
			return &Error{"Code: 62. DB::Exception: Multi-statements are not allowed. (SYNTAX_ERROR)"}
		case a.statements == 0: // Running it gives the syntax error.
			return e.queryBuffered(c, s, w)
		case a.class != classReadOnly:
			// The engine's own check lets through statements that write files.
			if s.readOnly() {
				return &Error{"Code: 164. DB::Exception: Cannot execute query in readonly mode. (READONLY)"}
			}
			return e.alter(func() error { return e.queryWriting(c, s, w) })
		}
		if header, ok := headerLines(s.Format); ok {
			return e.stream(c, s, header, w)
		}
		if s.Format == "Parquet" || strings.HasPrefix(s.Format, "Arrow") {
			return e.queryToFile(c, s, w)
		}
		return e.queryBuffered(c, s, w)
	})
}

// headerLines reports whether documents in the format can be joined into one by
// dropping some lines from the top of each but the first. The library streams a
// result as a series of complete documents.
func headerLines(format string) (lines int, joinable bool) {
	switch format {
	case "JSONEachRow", "JSONCompactEachRow", "TabSeparated", "TSV", "CSV", "RowBinary", "Native", "RawBLOB":
		return 0, true
	case "JSONCompactEachRowWithNames", "TabSeparatedWithNames", "TSVWithNames":
		return 1, true
	default:
		return 0, false
	}
}

func (s Statement) params() (names, values **byte, n uint) {
	var keys, texts []string
	for name, value := range s.Params {
		keys = append(keys, name)
		texts = append(texts, value)
	}
	return cStrings(keys), cStrings(texts), uint(len(keys))
}

// queryBuffered runs a statement and holds all of its result in memory.
func (e *Engine) queryBuffered(c connHandle, s Statement, w io.Writer) error {
	names, values, n := s.params()
	return e.lib.consume(e.lib.query(c, s.SQL, s.Format, names, values, n), func(b []byte) error {
		_, err := w.Write(b)
		return err
	})
}

// queryWriting runs a statement that writes.
func (e *Engine) queryWriting(c connHandle, s Statement, w io.Writer) error {
	if err := e.checkRoom(); err != nil {
		return err
	}
	return cmp.Or(e.queryBuffered(c, s, w), e.checkWrites())
}

// stream writes a result chunk by chunk. header is as [headerLines] returns it.
func (e *Engine) stream(c connHandle, s Statement, header int, w io.Writer) error {
	names, values, n := s.params()
	stream := e.lib.streamQuery(c, s.SQL, s.Format, names, values, n)
	if stream == 0 || e.lib.resultError(stream) != "" {
		// SHOW, DESCRIBE and EXPLAIN do not stream. Any other error recurs.
		_ = e.lib.consume(stream, nil)
		return e.queryBuffered(c, s, w)
	}
	defer e.lib.destroyResult(stream)
	for skip := 0; ; skip = header {
		chunk := e.lib.streamFetch(c, stream)
		last := chunk == 0 || e.lib.resultRows(chunk) == 0
		err := e.lib.consume(chunk, func(b []byte) error {
			for range skip {
				_, b, _ = bytes.Cut(b, []byte{'\n'})
			}
			_, err := w.Write(b)
			return err
		})
		if last {
			return err
		}
		if err != nil {
			e.lib.streamCancel(c, stream)
			return err
		}
	}
}

// queryToFile keeps a result that cannot be streamed out of memory.
func (e *Engine) queryToFile(c connHandle, s Statement, w io.Writer) error {
	path := filepath.Join(e.scratch(), rand.Text())
	defer func() { _ = os.Remove(path) }() // Open clears what is left.
	s.SQL = strings.TrimRight(s.SQL, "; \t\r\n") + "\nINTO OUTFILE " + quote(path, "'") + " FORMAT " + s.Format
	if err := e.queryWriting(c, s, io.Discard); err != nil {
		return err
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(w, f)
	return errors.Join(err, f.Close())
}

// kill cancels the statement whose connection has the tag, and returns when
// running ends. It keeps trying, because the statement may not have begun yet.
func (e *Engine) kill(running context.Context, tag string) {
	const interval = 100 * time.Millisecond
	sql := "KILL QUERY WHERE Settings['log_comment'] = " + quote(tag, "'")
	for {
		if c, err := e.connect(nil); err == nil {
			_ = e.lib.consume(e.lib.query(*c, sql, "Null", nil, nil, 0), nil) // At worst it runs to its end.
			e.lib.closeConn(c)
		}
		if retry.Sleep(running, interval) != nil {
			return
		}
	}
}
