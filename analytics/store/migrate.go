package store

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/leakscope/leakscope/analytics/store/internal/backend"
	"github.com/leakscope/leakscope/analytics/store/internal/schema"
	"github.com/leakscope/leakscope/internal/file/filelock"
	"github.com/leakscope/leakscope/queries"
)

type schemaVersion struct {
	Version int    `json:"version"`
	Cluster string `json:"cluster"`
}

// migrate brings a schema of any earlier version up to date, and refuses a newer
// one. A store that is up to date is only read, so that an account without the
// right to write can open it.
func (s *Store) migrate(ctx context.Context) error {
	migrations := schema.Migrations()
	have, err := s.schemaVersion(ctx)
	switch {
	case err != nil:
		return err
	case have.Version == 0 && s.cfg.MustExist && s.dir == nil:
		return ErrNoStore
	case have.Version > len(migrations):
		return fmt.Errorf("its schema has version %d, and this leakscope knows up to %d; use a newer leakscope", have.Version, len(migrations))
	case have.Version > 0 && s.layout.Cluster != "" && s.layout.Cluster != have.Cluster:
		return fmt.Errorf("it was not created for the cluster %s; leave the cluster out, or use another database", s.layout.Cluster)
	}
	s.layout.Cluster = cmp.Or(s.layout.Cluster, have.Cluster)
	if err := s.layout.Check(); err != nil {
		return err
	}
	if have.Version == len(migrations) {
		return nil
	}
	if s.dir == nil {
		if err := s.checkServerVersion(ctx); err != nil {
			return err
		}
	}
	return s.applyMissing(ctx, migrations, have.Version)
}

// checkServerVersion refuses a server that lacks a setting that the tables use:
// default_compression_codec came with 25.4.
func (s *Store) checkServerVersion(ctx context.Context) error {
	const leastMajor, leastMinor = 25, 4
	var answer strings.Builder
	if err := s.conn.Query(ctx, backend.Statement{SQL: queries.Get("store/server_version"), Format: "TabSeparated"}, &answer); err != nil {
		return err
	}
	var major, minor int
	_, err := fmt.Sscanf(answer.String(), "%d.%d", &major, &minor)
	if err == nil && cmp.Or(major-leastMajor, minor-leastMinor) < 0 {
		return fmt.Errorf("the server runs ClickHouse %.40s, and leakscope's tables need %d.%d or later; upgrade it",
			strings.TrimSpace(answer.String()), leastMajor, leastMinor)
	}
	return nil
}

// applyMissing runs the migrations after the version that the store had. Another
// process may run them too, since each is safe to repeat.
func (s *Store) applyMissing(ctx context.Context, migrations []string, have int) error {
	if s.dir != nil {
		lock, err := filelock.Wait(ctx, s.dir.Private("migration"), nil)
		if err != nil {
			return err
		}
		defer lock.Release()
	}
	if err := s.script(ctx, "store/schema_create", nil, ""); err != nil {
		return err
	}
	for version := have + 1; version <= len(migrations); version++ {
		if err := s.applyMigration(ctx, migrations[version-1], version); err != nil {
			return fmt.Errorf("migrating to version %d: %w", version, err)
		}
	}
	return nil
}

func (s *Store) applyMigration(ctx context.Context, name string, version int) error {
	if err := s.alter(ctx, name, nil); err != nil {
		return err
	}
	return insertJSON(ctx, s, "schema_versions", fmt.Sprint(version), schemaVersion{version, s.layout.Cluster})
}

// schemaVersion returns version 0 for a store that has not been created.
func (s *Store) schemaVersion(ctx context.Context) (schemaVersion, error) {
	exists, err := s.schemaExists(ctx)
	if err != nil || !exists {
		return schemaVersion{}, err
	}
	return selectOne[schemaVersion](ctx, s, "store/schema_version", nil)
}

func (s *Store) schemaExists(ctx context.Context) (bool, error) {
	st, err := s.statement(queries.Get("store/schema_exists"), Params{"database": s.layout.Database}, "TabSeparated")
	if err != nil {
		return false, err
	}
	st.Database = "" // It may not exist yet.
	if s.dir == nil {
		// This is the first statement, so a server that hangs must fail it.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, s.cfg.Timeout)
		defer cancel()
	}
	var result bytes.Buffer
	if err := s.conn.Query(ctx, st, &result); err != nil {
		return false, err
	}
	return result.String() == "1\n", nil
}

// script runs the statements of a file that changes tables.
func (s *Store) script(ctx context.Context, name string, params Params, database string) error {
	statements, err := s.layout.Statements(name)
	if err != nil {
		return err
	}
	for _, sql := range statements {
		st, err := s.statement(sql, params, "Null")
		if err != nil {
			return err
		}
		st.Database = database
		st.Settings["mutations_sync"] = "1"
		st.Settings["allow_nondeterministic_mutations"] = "1"
		if err := s.conn.Query(ctx, st, io.Discard); err != nil {
			return err
		}
	}
	return nil
}

// alter runs a script in the store's database.
func (s *Store) alter(ctx context.Context, name string, params Params) error {
	return s.script(ctx, name, params, s.layout.Database)
}
