package store

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/leakscope/leakscope/analytics/store/internal/backend"
	"github.com/leakscope/leakscope/analytics/store/internal/batch"
	"github.com/leakscope/leakscope/internal/chdb"
	"github.com/leakscope/leakscope/internal/retry"
)

// An insert that gets no answer is sent up to maxAttempts times, with waits of
// 0.25, 0.5, 1 and 2 seconds. One that ClickHouse rejects is likely to be
// rejected again, so it gets fewer attempts.
const (
	maxAttempts         = 5
	maxRejectedAttempts = 2
	firstInsertWait     = 250 * time.Millisecond
	maxInsertWait       = 2 * time.Second
)

// insertion is data for one table. It has a unique deduplication token, so the
// table stores it once however often it is sent.
type insertion struct {
	Table, Format, Token string
	Data                 backend.Data
	// oneBlock keeps ClickHouse from splitting it, however large it is.
	oneBlock bool
}

// Insert adds rows, each a line of JSON, to one partition of a table. A reader sees all of them or
// none. The table ignores an insert whose token it has seen before. Insert makes one attempt.
func (s *Store) Insert(ctx context.Context, table, token string, lines []byte) error {
	if !paramName.MatchString(table) {
		return fmt.Errorf("%.40q is not the name of a table", table)
	}
	return s.attempt(ctx, insertion{Table: table, Format: "JSONEachRow", Token: token, Data: chdb.Bytes(lines), oneBlock: true}, s.cfg.Timeout)
}

// attempt sends an insertion once. After an error it may still have been stored.
func (s *Store) attempt(ctx context.Context, in insertion, timeout time.Duration) error {
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	st := backend.Statement{SQL: "INSERT INTO " + in.Table, Format: in.Format, Database: s.layout.Database, Settings: map[string]string{
		"session_timezone":           "UTC",
		"date_time_input_format":     "best_effort",
		"async_insert":               "0",
		"insert_deduplicate":         "1",
		"insert_deduplication_token": in.Token,
		// ClickHouse deduplicates block by block, so each attempt must be split into the same blocks.
		"input_format_parallel_parsing":            "0",
		"max_insert_threads":                       "1",
		"max_partitions_per_insert_block":          "0",
		"distributed_foreground_insert":            "1",
		"input_format_arrow_allow_missing_columns": "1",
	}}
	if in.oneBlock {
		for _, setting := range [...]string{"max_insert_block_size", "min_insert_block_size_rows", "min_insert_block_size_bytes"} {
			st.Settings[setting] = "1000000000000"
		}
	}
	err := s.conn.Insert(limited, st, in.Data)
	if err != nil && ctx.Err() == nil && limited.Err() != nil {
		return fmt.Errorf("no answer within %s", timeout)
	}
	return err
}

// insert sends an insertion, and retries if that fails.
func (s *Store) insert(ctx context.Context, in insertion) error {
	backoff := retry.Backoff{First: firstInsertWait, Max: maxInsertWait}
	for attempts := 1; ; attempts++ {
		err := s.attempt(ctx, in, s.cfg.Timeout)
		if err == nil {
			return nil
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if attempts == maxAttempts || (backend.Rejected(err) && attempts == maxRejectedAttempts) {
			return fmt.Errorf("writing to the store %s: %w", s.name, err)
		}
		s.cfg.Log.Warn("writing to the store failed; trying again", "error", err)
		if err := backoff.Wait(ctx); err != nil {
			return err
		}
	}
}

func jsonInsertion[T any](table, token string, rows ...T) (insertion, error) {
	var lines []byte
	for _, row := range rows {
		line, err := json.Marshal(row)
		if err != nil {
			return insertion{}, err
		}
		lines = append(lines, line...)
		lines = append(lines, '\n')
	}
	return insertion{Table: table, Format: "JSONEachRow", Token: token, Data: chdb.Bytes(lines)}, nil
}

func insertJSON[T any](ctx context.Context, s *Store, table, token string, rows ...T) error {
	in, err := jsonInsertion(table, token, rows...)
	if err != nil {
		return err
	}
	return s.insert(ctx, in)
}

// dateTime returns t as a ClickHouse DateTime holds it: in whole seconds, from 1970 to 2106.
func dateTime(t time.Time) time.Time { return time.Unix(int64(batch.Seconds(t)), 0).UTC() }

// rowBinary builds rows in the format RowBinary, for tables that hold bytes.
type rowBinary []byte

func (b rowBinary) WriteTo(w io.Writer) (int64, error) { return chdb.Bytes(b).WriteTo(w) }

func (b rowBinary) text(s string) rowBinary {
	return append(binary.AppendUvarint(b, uint64(len(s))), s...)
}

func (b rowBinary) bytes(data []byte) rowBinary {
	return append(binary.AppendUvarint(b, uint64(len(data))), data...)
}

func (b rowBinary) uint32(n uint32) rowBinary  { return binary.LittleEndian.AppendUint32(b, n) }
func (b rowBinary) uint64(n uint64) rowBinary  { return binary.LittleEndian.AppendUint64(b, n) }
func (b rowBinary) time(t time.Time) rowBinary { return b.uint32(batch.Seconds(t)) }

func (b rowBinary) bool(v bool) rowBinary {
	if v {
		return append(b, 1)
	}
	return append(b, 0)
}
