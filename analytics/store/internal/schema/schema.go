package schema

import (
	"fmt"
	"io/fs"
	"regexp"
	"strings"
	"text/template"

	"github.com/leakscope/leakscope/queries"
)

// dedupWindow is how many deduplication tokens a table remembers. An insert that
// is repeated after more inserts than that is stored twice.
const dedupWindow = 10000

// Layout says where the tables are.
type Layout struct {
	Database string
	// Cluster is "" for a single node.
	Cluster string
}

var plainName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_-]{0,63}$`)

// Check refuses names that are not safe to write into SQL.
func (l Layout) Check() error {
	if !plainName.MatchString(l.Database) {
		return fmt.Errorf("%.80q is not a database name; use letters, digits, - and _", l.Database)
	}
	if l.Cluster != "" && !plainName.MatchString(l.Cluster) {
		return fmt.Errorf("%.80q is not a cluster name; use letters, digits, - and _", l.Cluster)
	}
	return nil
}

// Migrations returns the names of the migrations. The first makes version 1.
func Migrations() []string {
	names, _ := fs.Glob(queries.FS(), "migrations/*.sql") // The pattern is well formed.
	for i := range names {
		names[i] = strings.TrimSuffix(names[i], ".sql")
	}
	return names
}

// Statements returns the statements of the named file in package queries.
func (l Layout) Statements(name string) ([]string, error) {
	t, err := template.New(name).Funcs(l.functions()).Parse(queries.Get(name))
	if err != nil {
		return nil, err
	}
	var text strings.Builder
	if err := t.Execute(&text, nil); err != nil {
		return nil, err
	}
	var statements []string
	for statement := range strings.SplitSeq(text.String(), ";\n") {
		if strings.TrimSpace(statement) != "" {
			statements = append(statements, statement)
		}
	}
	return statements, nil
}

func (l Layout) functions() template.FuncMap {
	// either picks the text for a single node or that for a cluster.
	either := func(single, cluster string) string {
		if l.Cluster == "" {
			return single
		}
		return cluster
	}
	engine := func(group, replica string) func(string, ...string) string {
		return func(name string, args ...string) string {
			if l.Cluster != "" {
				name = "Replicated" + name
				// Not {uuid}: each ON CLUSTER makes a new one, so a node that is added later would not join the others.
				keeperPath := "'/clickhouse/tables/" + l.Cluster + "/{database}/{table}/" + group + "'"
				args = append([]string{keeperPath, "'" + replica + "'"}, args...)
			}
			return name + "(" + strings.Join(args, ", ") + ")"
		}
	}
	onCluster := either("", "ON CLUSTER '"+l.Cluster+"'")
	return template.FuncMap{
		"database":    func() string { return "`" + l.Database + "`" },
		"onCluster":   func() string { return onCluster },
		"clustered":   func() bool { return l.Cluster != "" },
		"engine":      engine("all", "{shard}-{replica}"),
		"shardEngine": engine("{shard}", "{replica}"),
		"shard":       func(table string) string { return either(table, table+"_shard") },
		"distribute": func(table, key string) string {
			return either("", fmt.Sprintf("CREATE TABLE IF NOT EXISTS %[1]s %[2]s AS %[1]s_shard\nENGINE = Distributed('%[3]s', '%[4]s', '%[1]s_shard', %[5]s)",
				table, onCluster, l.Cluster, l.Database, key))
		},
		"durable": func() string {
			return fmt.Sprintf("fsync_after_insert = 1, fsync_part_directory = 1, min_rows_to_fsync_after_merge = 1, %s = %d",
				either("non_replicated_deduplication_window", "replicated_deduplication_window_seconds = 604800, replicated_deduplication_window"), dedupWindow)
		},
	}
}

var createTable = regexp.MustCompile(`CREATE TABLE (?:IF NOT EXISTS )?(\w+)`)

// WholeTables returns the tables of the migrations that are not sharded.
func WholeTables() (names []string) {
	for _, migration := range Migrations() {
		for _, match := range createTable.FindAllStringSubmatch(queries.Get(migration), -1) {
			names = append(names, match[1])
		}
	}
	return names
}
