// Package native reads a large result in ClickHouse's Native format, a block of
// columns at a time. For a full table, writing and reading rows would take longer
// than finding them.
package native

import (
	"errors"
	"fmt"
	"io"

	"github.com/ClickHouse/ch-go/proto"
)

// Format is ClickHouse's name for the format.
const Format = "Native"

// Columns receive those of a result, in order. Each must be of its column's type.
type Columns []proto.ColResult

// errEnough ends a query whose result is not read to its end.
var errEnough = errors.New("the rest of the result is not wanted")

// Read runs query, which writes a result in [Format]. It decodes each block into
// columns and calls use, while query goes on. It stops at the first error.
func Read(query func(io.Writer) error, columns Columns, use func(rows int) error) error {
	r, w := io.Pipe()
	ended := make(chan error)
	go func() {
		err := query(w)
		_ = w.Close() // A pipe's Close does not fail.
		ended <- err
	}()
	err := readBlocks(proto.NewReader(r), columns, use)
	_ = r.CloseWithError(errEnough)
	if queryErr := <-ended; queryErr != nil && !errors.Is(queryErr, errEnough) {
		return queryErr // It is the cause if the result was cut.
	}
	return err
}

func readBlocks(r *proto.Reader, columns Columns, use func(rows int) error) error {
	var results proto.Results
	for _, column := range columns {
		results = append(results, proto.ResultColumn{Data: column})
	}
	for {
		var block proto.Block
		err := block.DecodeRawBlock(r, 0, results)
		if errors.Is(err, io.EOF) && block.Columns == 0 {
			return nil
		}
		if err != nil {
			return fmt.Errorf("reading the store's answer: %w", err)
		}
		if err := use(block.Rows); err != nil {
			return err
		}
	}
}
