package bmpfeed

import (
	"path/filepath"
	"slices"

	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/serve/source"
)

const (
	identitiesVersion = 1
	identitiesFile    = "routers.json"
)

// Saved is the routers of the last run.
type Saved struct {
	dir        string
	identities []identity
	// recovered says that some are known only from their checkpoints.
	recovered bool
}

// Load reads the list of routers in dir. If that is damaged, it is set aside and
// reported. A router that the list lacks comes back from its checkpoint.
func Load(dir string, report func(statefile.Aside)) (*Saved, error) {
	s := &Saved{dir: dir}
	if err := statefile.LoadOrSetAside(filepath.Join(dir, identitiesFile), identitiesVersion, &s.identities, report); err != nil {
		return nil, err
	}
	for _, stream := range source.SavedStreams(dir) {
		if !slices.Contains(s.Names(), stream.Name) {
			s.identities, s.recovered = append(s.identities, identity{Name: stream.Name, Address: stream.Address, Recovered: true}), true
		}
	}
	return s, nil
}

// Names returns the names of the routers.
func (s *Saved) Names() []string {
	names := make([]string, len(s.identities))
	for i, id := range s.identities {
		names[i] = id.Name
	}
	return names
}

func (rs *Routers) saveIdentities() {
	known := make([]identity, len(rs.known))
	for i, r := range rs.known {
		known[i] = r.identity
	}
	if err := statefile.Save(filepath.Join(rs.dir, identitiesFile), identitiesVersion, &known); err != nil {
		rs.log.Error("cannot save the list of routers", "error", err)
	}
}
