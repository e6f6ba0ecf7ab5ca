package store

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"time"

	"github.com/leakscope/leakscope/analytics/store/internal/backend"
	"github.com/leakscope/leakscope/analytics/store/internal/batch"
	"github.com/leakscope/leakscope/analytics/store/internal/spool"
)

const (
	attempts   = 5
	firstPause = 100 * time.Millisecond
)

// insertion is data for one table. Its token is unique to it, so that the table
// takes it once however often it is sent.
type insertion = spool.Entry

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
		// A repeat is recognised block by block, so blocks must always be cut alike.
		"input_format_parallel_parsing":            "0",
		"max_insert_threads":                       "1",
		"max_partitions_per_insert_block":          "0",
		"distributed_foreground_insert":            "1",
		"input_format_arrow_allow_missing_columns": "1",
	}}
	err := s.conn.Insert(limited, st, in.Data)
	if err != nil && ctx.Err() == nil && limited.Err() != nil {
		return fmt.Errorf("no answer within %s", timeout)
	}
	return err
}

// insert sends an insertion, a few times if need be.
func (s *Store) insert(ctx context.Context, in insertion) error {
	for try, pause := 1, firstPause; ; try, pause = try+1, pause*3 {
		err := s.attempt(ctx, in, s.cfg.Timeout)
		if err == nil {
			return nil
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if try == attempts || backend.Rejected(err) && try == 2 {
			return fmt.Errorf("writing to the store %s: %w", s.name, err)
		}
		s.cfg.Log.Warn("writing to the store failed; trying again", "error", err)
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

func insertJSON[T any](ctx context.Context, s *Store, table, token string, rows ...T) error {
	var lines []byte
	for _, row := range rows {
		line, err := json.Marshal(row)
		if err != nil {
			return err
		}
		lines = append(append(lines, line...), '\n')
	}
	return s.insert(ctx, insertion{Table: table, Format: "JSONEachRow", Token: token, Data: lines})
}

// dateTime returns the DateTime nearest to t.
func dateTime(t time.Time) time.Time { return time.Unix(int64(batch.Seconds(t)), 0).UTC() }

// rowBinary builds rows in the format RowBinary, for tables that hold bytes.
type rowBinary []byte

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
