package store

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/leakscope/leakscope/analytics/store/internal/schema"
	"github.com/leakscope/leakscope/internal/file/filelock"
	"github.com/leakscope/leakscope/queries"
)

type schemaVersion struct {
	Version int    `json:"version"`
	Cluster string `json:"cluster"`
}

// migrate brings the schema up to date. A store that is up to date is only
// read, so that an account without the right to write can open it.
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
	if err := s.layout.Check(); err != nil || have.Version == len(migrations) {
		return err
	}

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
	// Another process may have got further meanwhile.
	have, err = s.schemaVersion(ctx)
	if err != nil {
		return err
	}
	for version := have.Version + 1; version <= len(migrations); version++ {
		err := s.script(ctx, migrations[version-1], nil, s.layout.Database)
		if err == nil {
			err = insertJSON(ctx, s, "schema_versions", fmt.Sprint(version), schemaVersion{version, s.layout.Cluster})
		}
		if err != nil {
			return fmt.Errorf("migrating to version %d: %w", version, err)
		}
	}
	return nil
}

func (s *Store) schemaVersion(ctx context.Context) (schemaVersion, error) {
	exists, err := s.statement(queries.Get("store/schema_exists"), Params{"database": s.layout.Database}, "TabSeparated")
	if err != nil {
		return schemaVersion{}, err
	}
	exists.Database = ""
	var answer bytes.Buffer
	first := ctx
	if s.dir == nil {
		var cancel context.CancelFunc
		first, cancel = context.WithTimeout(ctx, s.cfg.Timeout)
		defer cancel()
	}
	if err := s.conn.Query(first, exists, &answer); err != nil || answer.String() != "1\n" {
		return schemaVersion{}, err
	}
	return selectOne[schemaVersion](ctx, s, "store/schema_version", nil)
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
