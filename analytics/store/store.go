package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/leakscope/leakscope/analytics/store/internal/backend"
	"github.com/leakscope/leakscope/analytics/store/internal/schema"
	"github.com/leakscope/leakscope/internal/chdb"
)

// Store is an open store. It is safe for concurrent use. A process can have many
// stores on servers, but only one directory open at a time.
type Store struct {
	cfg    Config
	layout schema.Layout
	conn   backend.Conn
	// dir is the same as conn for an embedded store, and nil for a server.
	dir *backend.Directory
	// name is the location without credentials, for messages.
	name string
	// unrecorded has the losses that loss_log could not take yet.
	unrecorded *unrecorded
}

// ErrNoStore reports that there is no store where [Config.MustExist] asks for one.
var ErrNoStore = errors.New("there is none")

// Open opens a store, which it first creates or migrates if need be. It refuses
// one that a newer version has migrated.
func Open(ctx context.Context, cfg Config) (*Store, error) {
	cfg = cfg.WithDefaults()
	s := &Store{cfg: cfg, layout: schema.Layout{Database: cfg.Database, Cluster: cfg.Cluster}, unrecorded: new(unrecorded)}
	if err := s.connect(ctx); err != nil {
		return nil, err
	}
	if err := s.migrate(ctx); err != nil {
		s.conn.Close()
		return nil, fmt.Errorf("store %s: %w", s.name, err)
	}
	if err := s.resumeDrops(ctx); err != nil && ctx.Err() == nil {
		cfg.Log.Warn("could not finish dropping a data set", "error", err)
	}
	return s, nil
}

func (s *Store) connect(ctx context.Context) error {
	if backend.IsAddress(s.cfg.Location) {
		return s.dialServer()
	}
	return s.openDirectory(ctx)
}

func (s *Store) dialServer() error {
	address, err := backend.ParseAddress(s.cfg.Location)
	if err != nil {
		return err
	}
	s.layout.Database = cmp.Or(address.Database, s.layout.Database)
	if err := s.layout.Check(); err != nil {
		return err
	}
	s.name = address.String() + "/" + s.layout.Database
	s.conn, err = backend.Dial(address, s.cfg.User, s.cfg.CAFile)
	return err
}

func (s *Store) openDirectory(ctx context.Context) error {
	switch {
	case s.cfg.Location == "":
		return errors.New("no store is named; give a directory or an http(s) URL")
	case s.cfg.Cluster != "":
		return errors.New("a cluster needs a server: give the store as the http(s) URL of one of its nodes")
	}
	if err := s.layout.Check(); err != nil {
		return err
	}
	s.name = s.cfg.Location
	if s.cfg.MustExist && backend.Absent(s.name) {
		return fmt.Errorf("store %s: %w", s.name, ErrNoStore)
	}
	dir, err := backend.OpenDirectory(ctx, s.name, chdb.DefaultFinder(s.cfg.Progress), s.cfg.Log, inventoried()...)
	if err != nil {
		return fmt.Errorf("store %s: %w", s.name, err)
	}
	s.dir = dir
	s.conn = dir
	return nil
}

// String returns the store's location, which never holds credentials.
func (s *Store) String() string { return s.name }

// Close releases the store. Runs must be closed first.
func (s *Store) Close() error {
	s.conn.Close()
	return nil
}
