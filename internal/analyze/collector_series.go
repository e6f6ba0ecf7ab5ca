package analyze

import (
	"cmp"
	"net/netip"
	"slices"
	"time"
)

// series is files that are plainly of one collector: those of one kind in one
// directory, with the same identifier or a local address in common.
type series struct {
	// clues sums up those of the files.
	clues
	parts []*clues
	files []*file
	// source is set if the data set holds the files. given says that they are at
	// hand, so that their directories can be compared with those of new files.
	source string
	given  bool
}

type seriesKey struct {
	source, dir string
	given, dump bool
	id          netip.Addr
}

// seriesList sorts files into series.
type seriesList struct {
	all   []*series
	byKey map[seriesKey][]*series
}

// add takes a new file, or with a source a stored one. f is nil if it is not at hand.
func (l *seriesList) add(c *clues, source string, f *file) {
	key := seriesKey{source, c.dir, f != nil, c.dump, c.id}
	i := slices.IndexFunc(l.byKey[key], func(s *series) bool {
		return s.local.common(c.local) > 0 || len(s.local)+len(c.local) == 0
	})
	if i < 0 {
		i = len(l.byKey[key])
		s := &series{clues: clues{label: c.label, dir: c.dir, name: c.name, dump: c.dump, id: c.id}, source: source, given: f != nil}
		l.byKey[key] = append(l.byKey[key], s)
		l.all = append(l.all, s)
	}
	s := l.byKey[key][i]
	s.parts = append(s.parts, c)
	s.local.add(c.local...)
	s.peers.add(c.peers...)
	s.families |= c.families
	if f != nil {
		s.files = append(s.files, f)
	}
}

// sorted returns the series, each with its earliest part first.
func (l *seriesList) sorted() []*series {
	for _, s := range l.all {
		slices.SortFunc(s.parts, func(a, b *clues) int { return a.first.Compare(b.first) })
	}
	return l.all
}

// sameTime reports whether two files cover the same moment.
func sameTime(a, b *clues) bool {
	if a.dump {
		return a.first.Sub(b.first).Abs() < overlap
	}
	return a.first.Equal(b.first) || a.first.Before(b.last) && b.first.Before(a.last)
}

// sideBySide reports whether two series have files of the same kind, family and time.
func sideBySide(a, b *series) bool {
	if a.dump != b.dump || a.families&b.families == 0 {
		return false
	}
	for i, k := 0, 0; i < len(a.parts) && k < len(b.parts); {
		switch p, q := a.parts[i], b.parts[k]; {
		case sameTime(p, q):
			return true
		case p.last.Before(q.last):
			i++
		default:
			k++
		}
	}
	return false
}

// shareAddress reports whether two series name the collector by the same address.
func shareAddress(a, b *clues) bool {
	return a.id.IsValid() && a.id == b.id || a.local.common(b.local) > 0 || a.local.has(b.id) || b.local.has(a.id)
}

// differ reports whether two series are shown to be of different collectors.
// Splitting one collector would part its dumps from its updates, so what is
// merely possible is not enough.
func (l *seriesList) differ(a, b *series) bool {
	otherDirectory := a.given && b.given && a.dir != b.dir
	switch {
	case a.name != "" && b.name != "":
		return a.name != b.name
	case a.id.IsValid() && b.id.IsValid() && a.id != b.id:
		return true
	case a.dump && b.dump:
		otherPeers := len(a.peers) > 0 && len(b.peers) > 0 && a.peers.common(b.peers) == 0
		return otherDirectory && (sideBySide(a, b) || a.families&b.families != 0 && otherPeers)
	case !sideBySide(a, b):
		return false
	}
	// A collector has an address of each family.
	otherAddress := a.local.families()&b.local.families() != 0 && !shareAddress(&a.clues, &b.clues)
	// One router may write a file for each of its peers.
	perPeer := a.peers.common(b.peers) == 0 && (shareAddress(&a.clues, &b.clues) || l.oneDumpHasPeersOf(a, b))
	return (otherDirectory || otherAddress) && !perPeer
}

func (l *seriesList) oneDumpHasPeersOf(a, b *series) bool {
	return slices.ContainsFunc(l.all, func(dump *series) bool {
		return dump.dump && 2*a.peers.common(dump.peers) > len(a.peers) && 2*b.peers.common(dump.peers) > len(b.peers)
	})
}

// likeness says how much two series have in common, with the strongest clue first.
type likeness struct {
	name, address, directory, mostPeers bool
	pathElements, peers                 int
}

func likenessOf(a, b *series) likeness {
	l := likeness{
		name: a.name != "" && a.name == b.name, address: shareAddress(&a.clues, &b.clues),
		directory: a.dir == b.dir, peers: a.peers.common(b.peers),
	}
	l.mostPeers = 2*l.peers > min(len(a.peers), len(b.peers))
	elements := pathElements(b.dir)
	for _, element := range pathElements(a.dir) {
		if slices.Contains(elements, element) {
			l.pathElements++
		}
	}
	return l
}

func (l likeness) compare(other likeness) int {
	rank := func(l likeness) (n int) {
		for _, holds := range [...]bool{l.name, l.address, l.directory, l.mostPeers} {
			n *= 2
			if holds {
				n++
			}
		}
		return n
	}
	return cmp.Or(cmp.Compare(rank(l), rank(other)), cmp.Compare(l.pathElements, other.pathElements), cmp.Compare(l.peers, other.peers))
}

// needCloserLook reports whether files may be of several collectors, by what
// their first bytes show. Looking further costs a block of each bzip2 file.
func needCloserLook(all []*clues) bool {
	all = slices.SortedFunc(slices.Values(all), func(a, b *clues) int { return a.first.Compare(b.first) })
	var ids addresses
	previous := map[bool]*clues{}
	for _, c := range all {
		ids.add(c.id)
		p := previous[c.dump]
		if len(ids) > 1 || p != nil && c.first.Sub(p.first) < overlap-time.Minute && (c.name == "" || p.name == "") {
			return true
		}
		previous[c.dump] = c
	}
	return false
}
