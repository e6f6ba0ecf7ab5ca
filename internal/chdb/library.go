package chdb

import (
	"fmt"
	"unsafe"

	"github.com/ebitengine/purego"
)

// Handles that the library owns. Go never looks inside them.
type (
	connHandle   uintptr
	resultHandle uintptr
	insertHandle uintptr
)

// library holds the functions of chdb.h that we call.
type library struct {
	version           func() string
	setSignalHandlers func(enabled int32)
	connect           func(argc int32, argv **byte) *connHandle
	closeConn         func(*connHandle)
	classify          func(c connHandle, sql string, n uint, database *byte, m uint, out *analysis) int32

	query        func(c connHandle, sql, format string, names, values **byte, n uint) resultHandle
	streamQuery  func(c connHandle, sql, format string, names, values **byte, n uint) resultHandle
	streamFetch  func(connHandle, resultHandle) resultHandle
	streamCancel func(connHandle, resultHandle)

	resultBuffer  func(resultHandle) *byte
	resultLength  func(resultHandle) uint
	resultRows    func(resultHandle) uint64
	resultError   func(resultHandle) string
	destroyResult func(resultHandle)

	insert        func(c connHandle, sql, format string) insertHandle
	insertAppend  func(h insertHandle, data *byte, n uint) int32
	insertDone    func(insertHandle) resultHandle
	insertError   func(insertHandle) string
	insertCancel  func(insertHandle)
	destroyInsert func(insertHandle)
}

// analysis is chdb_query_analysis_v1.
type analysis struct {
	size, statements, _, class uint32
}

// classReadOnly is the class of statements that change nothing, inside the
// database or outside it.
const classReadOnly = 0

// load binds the library at path. It is never unloaded: its threads outlive
// the last connection.
func load(path string) (*library, error) {
	handle, err := purego.Dlopen(path, purego.RTLD_LAZY|purego.RTLD_LOCAL)
	if err != nil {
		return nil, fmt.Errorf("cannot load the ClickHouse engine: %w; %s", err, installAdvice)
	}
	var l library
	for name, function := range map[string]any{
		"chdb_set_signal_handlers_enabled": &l.setSignalHandlers,
		"chdb_version":                     &l.version,
		"chdb_connect":                     &l.connect,
		"chdb_close_conn":                  &l.closeConn,
		"chdb_classify_query_n":            &l.classify,
		"chdb_query_with_params":           &l.query,
		"chdb_stream_query_with_params":    &l.streamQuery,
		"chdb_stream_fetch_result":         &l.streamFetch,
		"chdb_stream_cancel_query":         &l.streamCancel,
		"chdb_result_buffer":               &l.resultBuffer,
		"chdb_result_length":               &l.resultLength,
		"chdb_result_rows_read":            &l.resultRows,
		"chdb_result_error":                &l.resultError,
		"chdb_destroy_query_result":        &l.destroyResult,
		"chdb_stream_insert":               &l.insert,
		"chdb_stream_append":               &l.insertAppend,
		"chdb_stream_done":                 &l.insertDone,
		"chdb_stream_insert_error":         &l.insertError,
		"chdb_stream_cancel_insert":        &l.insertCancel,
		"chdb_destroy_insert_stream":       &l.destroyInsert,
	} {
		symbol, err := purego.Dlsym(handle, name)
		if err != nil {
			return nil, fmt.Errorf("%s is too old or not libchdb: it lacks %s; %s", path, name, installAdvice)
		}
		purego.RegisterFunc(function, symbol)
	}
	// The engine's handlers would displace those of the Go runtime.
	l.setSignalHandlers(0)
	return &l, nil
}

// consume passes a result's bytes to use, which must not keep them, and frees it.
func (l *library) consume(r resultHandle, use func([]byte) error) error {
	if r == 0 {
		return &Error{"the engine returned no result"}
	}
	defer l.destroyResult(r)
	if message := l.resultError(r); message != "" {
		return &Error{message}
	}
	if n := l.resultLength(r); n > 0 && use != nil {
		return use(unsafe.Slice(l.resultBuffer(r), n))
	}
	return nil
}

// cStrings returns a C array of C strings.
func cStrings(texts []string) **byte {
	array := make([]*byte, len(texts)+1)
	for i, s := range texts {
		array[i] = &append([]byte(s), 0)[0]
	}
	return &array[0]
}

// Error is an exception of the engine, in ClickHouse's words.
type Error struct{ Message string }

func (e *Error) Error() string { return e.Message }
