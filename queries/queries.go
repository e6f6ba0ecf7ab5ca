package queries

import (
	"embed"
	"io/fs"
	"regexp"
	"strings"
	"testing/fstest"
)

//go:embed */*.sql
var files embed.FS

// include matches {{include folder/name}}, which stands for the text of that file.
var include = regexp.MustCompile(`\{\{include ([\w/]+)\}\}`)

// Get returns the statement with a name such as "store/inputs". Names are
// constants of the program, so it panics if there is none.
func Get(name string) string {
	sql, err := files.ReadFile(name + ".sql")
	if err != nil {
		panic(err)
	}
	return include.ReplaceAllStringFunc(string(sql), func(directive string) string {
		return strings.TrimSpace(Get(include.FindStringSubmatch(directive)[1]))
	})
}

// FS returns the statements, each at folder/name.sql and as [Get] returns it.
func FS() fs.FS {
	// MapFS is the standard library's file system in memory. It does not link package testing.
	statements := fstest.MapFS{}
	paths, _ := fs.Glob(files, "*/*.sql") // The pattern is well formed.
	for _, path := range paths {
		statements[path] = &fstest.MapFile{Data: []byte(Get(strings.TrimSuffix(path, ".sql"))), Mode: 0o444}
	}
	return statements
}
