package chdb

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// ErrDamaged reports that the engine has stopped because reading showed a part to
// be damaged. It must be closed. When it is next opened, it works without that
// part, and reports it as lost.
var ErrDamaged = errors.New("a damaged file of the store has just been set aside; try again")

// damageError matches what ClickHouse says when it cannot make sense of a part.
var damageError = regexp.MustCompile(`(?i:while reading from part)|CHECKSUM_DOESNT_MATCH|CORRUPTED_DATA|CANNOT_READ_ALL_DATA|CANNOT_DECOMPRESS|` +
	`UNKNOWN_CODEC|TOO_LARGE_SIZE_COMPRESSED|ATTEMPT_TO_READ_AFTER_EOF|FILE_DOESNT_EXIST|NO_FILE_IN_DATA_PART|BAD_SIZE_OF_FILE_IN_DATA_PART`)

// inputError matches those that a query's own mistakes also cause, such as a cast of
// an empty string to a number. Unless it names a part, such an error is not worth reading a large store for.
var inputError = regexp.MustCompile(`ATTEMPT_TO_READ_AFTER_EOF|FILE_DOESNT_EXIST`)

// checkDamage returns the error of a statement, unless a damaged part caused it.
// It then stops the engine. It checks the part that the error names, and all others
// too if that is quick or if the error names none.
func (e *Engine) checkDamage(ctx context.Context, cause error) error {
	v := &e.inventory
	failed, isOurs := errors.AsType[*Error](cause)
	if !isOurs || len(v.tables) == 0 || !damageError.MatchString(failed.Message) {
		return cause
	}
	parts, _ := e.listParts("system.parts WHERE active") // Without them, the cause stands.
	small, _ := e.column("SELECT toString(sum(bytes_on_disk) < 1e9) FROM system.parts WHERE active")
	named := slices.DeleteFunc(slices.Clone(parts), func(p part) bool { return !strings.Contains(failed.Message, partPath(p.path)) })
	if (len(named) > 0 || inputError.MatchString(failed.Message)) && !slices.Equal(small, []string{"1"}) {
		parts = named
	}
	var damaged []string
	for _, p := range parts {
		if _, listed := v.tables[p.table]; listed && ctx.Err() == nil && e.closing.Err() == nil && e.isDamaged(p) {
			damaged = append(damaged, p.path)
		}
	}
	if len(damaged) > 0 {
		v.mu.Lock()
		v.damaged = append(v.damaged, damaged...)
		v.mu.Unlock()
		e.halt(ErrDamaged)
	}
	if errors.Is(context.Cause(e.closing), ErrDamaged) {
		return ErrDamaged
	}
	return cause
}

// isDamaged has ClickHouse compare all of a part's files with their checksums.
func (e *Engine) isDamaged(p part) bool {
	check := Statement{Format: "TabSeparated", SQL: fmt.Sprintf("CHECK TABLE %s.%s PART %s SETTINGS check_query_single_value_result = 1",
		quote(p.database, "`"), quote(p.table, "`"), quote(filepath.Base(p.path), "'"))}
	var passed strings.Builder
	e.mainConnMu.Lock()
	defer e.mainConnMu.Unlock()
	if err := e.queryBuffered(*e.mainConn, check, &passed); err != nil {
		return damageError.MatchString(err.Error())
	}
	return passed.String() == "0\n"
}
