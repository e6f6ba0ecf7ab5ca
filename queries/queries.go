package queries

import (
	"embed"
	"io/fs"
)

//go:embed */*.sql
var files embed.FS

// FS returns the statements, each at folder/name.sql.
func FS() fs.FS { return files }

// Get returns the statement with a name such as "store/inputs". Names are
// constants of the program, so it panics if there is none.
func Get(name string) string {
	sql, err := files.ReadFile(name + ".sql")
	if err != nil {
		panic(err)
	}
	return string(sql)
}
